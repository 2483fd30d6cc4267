name: south46
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 30, tournament: 3}
  multistage: {population: 30, tournament: 3}
