name: northeast87
# Population and tournament sizes of the thesis's chapter 7, for cbga and hybrid.
thesis:
  static: {population: 50, tournament: 4}
  multistage: {population: 80, tournament: 5}
  # The thesis's LP counts, which are the budgets of the sweeps in conf/experiment.
  lps: {static: 221000, static_sc: 48000, multistage: 400000, multistage_sc: 35000}
  ablation_lps: 25000
