# @package _global_
# What the sweeps behind docs/tables.md share. On one problem, every algorithm has the same budget.
stop:
  lps: ${oc.select:system.thesis.lps.${mode.name},20000}
  target: ${oc.select:system.thesis.target.${mode.name},null}

figures: false
study:
  enabled: false

tracking:
  experiment: thesis-tables

hydra:
  mode: MULTIRUN
