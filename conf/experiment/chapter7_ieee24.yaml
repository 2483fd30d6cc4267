# @package _global_
# The LP counts of chapter 7's text: IEEE-24 under G1-G4, without security.
defaults:
  - common/thesis
  - _self_
  - override /system: ieee24

stop:
  target: ${oc.select:system.thesis.target.static_by_dispatch.${system.dispatch},null}

hydra:
  sweeper:
    params:
      system.dispatch: g1,g2,g3,g4
      algo: hybrid_thesis,hybrid
      seed: range(101,111)
