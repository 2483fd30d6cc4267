# @package _global_
# south46 with N-1 and fixed dispatch.
defaults:
  - common/thesis
  - _self_
  - override /system: south46
  - override /mode: static_sc

hydra:
  sweeper:
    params:
      algo: cha,hybrid_thesis,hybrid,anneal
      seed: range(101,111)
