# Every key is described by --help, and in docs/configuration.md.
defaults:
  - problem
  - _self_
  - algo: hybrid
  - experiment: null
  - case: null

seed: 0
resume: false

# With seconds, lps and stall all null, the algorithm's own budget applies. It counts work, not time.
stop:
  seconds: null
  lps: null
  stall: null
  target: null

bound:
  seconds: null
export: null
alternatives: null
figures: true

evaluator:
  path: fast
  violation: overload
  cache_plans: 200000

tracking:
  enabled: true
  experiment: tep-runner

hydra:
  job:
    name: tep_runner
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
  callbacks:
    sweep:
      _target_: tep_runner.experiment.sweep.SweepCallback
  help:
    header: "tep-runner plans the expansion of a transmission network.\n\n  python -m tep_runner system=colombian93 algo=hybrid mode=multistage_sc -m seed=1,2,3\n"
