# @package _global_
# Multistage planning without security.
defaults:
  - common/thesis
  - _self_
  - override /mode: multistage

hydra:
  sweeper:
    params:
      system: colombian93,northeast87
      algo: cbga,sts,hybrid_thesis,hybrid,anneal
      seed: 101,102,103
