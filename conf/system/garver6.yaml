name: garver6
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 10, tournament: 2}
  multistage: {population: 10, tournament: 2}
  # The sweeps of conf/experiment stop at these costs, the best known.
  target: {static: 200, static_resched: 110, static_sc: 298, static_sc_resched: 180}
