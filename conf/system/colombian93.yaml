name: colombian93
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 50, tournament: 4}
  multistage: {population: 80, tournament: 5, best_known_cost: 492.176}
  # The sweeps of conf/experiment stop at these costs, the best known.
  target: {static: 562.43, multistage: "${..multistage.best_known_cost}"}
  # The thesis's LP counts, which are those sweeps' budgets.
  lps: {static: 47100, static_sc: 21255, multistage: 127000, multistage_sc: 28000}
  ablation_lps: 5000
