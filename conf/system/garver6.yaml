name: garver6
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 10, tournament: 2}
  multistage: {population: 10, tournament: 2}
