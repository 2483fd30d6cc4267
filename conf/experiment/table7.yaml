# @package _global_
# Static planning without security.
defaults:
  - common/thesis
  - _self_

hydra:
  sweeper:
    params:
      case: south46_resched,south46,colombian93,northeast87
      algo: cbga,sts,hybrid_thesis,hybrid,anneal
      seed: 101,102,103
