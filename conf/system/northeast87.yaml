name: northeast87
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 50, tournament: 4}
  multistage: {population: 80, tournament: 5}
