# python -m tep_runner.check
defaults:
  - problem
  - _self_

plan: null
export: null

hydra:
  job:
    name: check
  help:
    header: "Checks a plan in every operating state, or without one the network as it is.\n\n  python -m tep_runner.check system=garver6 mode=static_sc plan=my_plan.csv\n"
