# @package _global_
# Multistage planning without security, on each algorithm's default budget.
defaults:
  - override /mode: multistage

stop:
  target: ${oc.select:system.thesis.multistage.best_known_cost,null}

tracking:
  experiment: thesis-tables

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: colombian93,northeast87
      algo: cbga,sts,hybrid,anneal
      seed: 101,102,103
