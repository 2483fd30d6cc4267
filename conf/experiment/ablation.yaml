# @package _global_
# hybrid, the thesis's hybrid, and hybrid with each of our changes switched off in turn.
defaults:
  - common/thesis
  - _self_

stop:
  lps: ${oc.select:system.thesis.ablation_lps,2500}

tracking:
  experiment: ablation

hydra:
  sweeper:
    params:
      case: south46_sc,colombian93,northeast87
      algo: >-
        hybrid,hybrid_thesis,
        hybrid_without/better_founders,
        hybrid_without/diversity_and_restarts,
        hybrid_without/early_giving_up,
        hybrid_without/earned_share,
        hybrid_without/elitism,
        hybrid_without/merging,
        hybrid_without/overload_measure,
        hybrid_without/own_removal,
        hybrid_without/regional_mutation,
        hybrid_without/regional_recombination,
        hybrid_without/repair_noise,
        hybrid_without/rounded_additions,
        hybrid_without/short_lists,
        hybrid_without/single_operator,
        hybrid_without/tabu_phase,
        hybrid_without/value_for_cost
      seed: range(101,111)
