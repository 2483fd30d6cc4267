name: south46
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 30, tournament: 3}
  multistage: {population: 30, tournament: 3}
  # The sweeps of conf/experiment stop at these costs, the best known.
  target: {static: 154.42, static_resched: 72.87, static_sc: 348.62, static_sc_resched: 213.156}
