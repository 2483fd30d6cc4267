name: ieee24
dispatch: g1
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 20, tournament: 2}
  multistage: {population: 20, tournament: 2}
