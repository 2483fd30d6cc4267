name: colombian93
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 50, tournament: 4}
  multistage: {population: 80, tournament: 5, best_known_cost: 492.176} # Table 8's sweep stops there
