# @package _global_
# IEEE-24 with N-1 under G1-G4, with the dispatch fixed and with it free after an outage.
defaults:
  - common/thesis
  - _self_
  - override /system: ieee24
  - override /mode: static_sc

stop:
  target: ${oc.select:system.thesis.target.static_sc_by_dispatch.${system.dispatch}.${mode.resched_after_outage},null}

hydra:
  sweeper:
    params:
      system.dispatch: g1,g2,g3,g4
      mode.resched_after_outage: false,true
      algo: cha,hybrid_thesis,hybrid,anneal
      seed: range(101,106)
