# @package _global_
# IEEE-24 with N-1 under G1-G4, with the dispatch fixed and with it free after an outage.
defaults:
  - override /system: ieee24
  - override /mode: static_sc

stop:
  stall: 400
  lps: 200000

tracking:
  experiment: thesis-tables

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system.dispatch: g1,g2,g3,g4
      mode.resched_after_outage: false,true
      algo: cha,hybrid,anneal
      seed: 1,2,3
