# @package _global_
# Static planning without security, on each algorithm's default budget.
tracking:
  experiment: thesis-tables

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      case: south46_resched,south46,colombian93,northeast87
      algo: cbga,sts,hybrid,anneal
      seed: 101,102,103
