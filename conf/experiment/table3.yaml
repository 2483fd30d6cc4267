# @package _global_
# LPs to the optimum on Garver's system with N-1.
defaults:
  - common/thesis
  - _self_
  - override /system: garver6

hydra:
  sweeper:
    params:
      mode: static_sc_resched,static_sc
      algo: hybrid_thesis,hybrid,anneal
      seed: range(101,111)
