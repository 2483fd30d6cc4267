# @package _global_
# south46 with N-1 and fixed dispatch.
defaults:
  - override /system: south46
  - override /mode: static_sc

stop:
  lps: 200000

tracking:
  experiment: thesis-tables

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algo: cha,hybrid,anneal
      seed: range(1,6)
