# @package _global_
# LPs to the optimum on Garver's system with N-1.
defaults:
  - override /system: garver6

stop:
  stall: 100
  lps: 50000

tracking:
  experiment: thesis-tables

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mode: static_sc_resched,static_sc
      algo: hybrid,anneal
      seed: range(1,11)
