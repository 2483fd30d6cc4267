# @package _global_
# Multistage planning without security.
defaults:
  - override /mode: multistage

stop:
  seconds: 10 # the same time for each algorithm, since their LPs differ a hundredfold in cost

tracking:
  experiment: thesis-tables

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: colombian93,northeast87
      algo: cbga,sts,hybrid,anneal
      seed: 1,2,3
