# What the runner and the plan checker share: a system and a mode.
defaults:
  - _self_
  - system: garver6
  - mode: static

system:
  path: null
  tables: null
  contingencies: null
  dispatch: null
  max_new: null
  candidates: null
  scale: 1.0
  load_scale: 1.0
  inactive_candidates: false
  columns: null
  row_hours: 1.0
  cycle_hours: 24.0
  all_snapshots: false
  cost_unit: null
  years: 1.0
  draws: null
  load_spread: 0.0
  generation_spread: 0.0
  draw_seed: 0
  upgrades: null
  reconductor_rating: 1.5
  reconductor_cost: 0.3
  series_reactance: 0.5
  series_cost: 0.15
  shifter_deg: 30.0
  shifter_cost: 0.25
  open_cost: 0.0

mode:
  shed_tolerance_mw: 0.001
  outages: null
  outage_loading: null
  emergency_factor: 1.0
  resched_after_outage: false
  skip_radial: false
  objective: investment
  generator_outages: false
  double_outages: false
  max_redispatch: null
  min_generation: false
  network: dc
  shunt_cost: null
  shunt_max_mvar: null
  budget: null
  value_of_lost_load: null
  carbon_price: 0.0
  storage_reserve_hours: 1.0

workers: 1

study:
  enabled: true
  seconds: null

hydra:
  output_subdir: null # a job writes .hydra/ itself, once it knows that the folder is free
  run:
    # Microseconds keep apart runs that start in the same second.
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
  help:
    template: |
      ${hydra.help.header}
      Choose one of each, as in system=ieee24:

      $APP_CONFIG_GROUPS
      Then set any of these keys. The values are those of this command line; null means not set.

      ${keys_with_meanings:}

      --cfg job prints the settings and stops; --hydra-help lists Hydra's own flags.
  job_logging:
    root:
      level: WARNING
    loggers:
      tep_runner:
        level: INFO
    formatters:
      simple:
        format: "%(levelname)s: %(message)s"
    handlers:
      console:
        stream: ext://sys.stderr
      file:
        delay: true
        encoding: utf-8
        errors: backslashreplace
