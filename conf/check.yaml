# python -m tep_runner.check
defaults:
  - problem
  - _self_

plan: null

hydra:
  job:
    name: check
