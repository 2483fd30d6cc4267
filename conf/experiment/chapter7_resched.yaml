# @package _global_
# The LP counts of chapter 7's text: the small systems with rescheduling.
defaults:
  - common/thesis
  - _self_

hydra:
  sweeper:
    params:
      system: garver6,ieee24,south46
      mode: static_resched,static_sc_resched
      algo: hybrid_thesis,hybrid
      seed: range(101,111)
