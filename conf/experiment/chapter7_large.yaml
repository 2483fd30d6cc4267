# @package _global_
# The LP counts of chapter 7's text: the large systems with N-1. hybrid_thesis takes minutes a seed there.
defaults:
  - common/thesis
  - _self_

hydra:
  sweeper:
    params:
      system: colombian93,northeast87
      mode: static_sc,multistage_sc
      algo: hybrid
      seed: range(101,111)
