# @package _global_
# The LP counts of chapter 7's text: fixed dispatch, without security.
defaults:
  - common/thesis
  - _self_

hydra:
  sweeper:
    params:
      system: garver6,south46,colombian93
      algo: hybrid_thesis,hybrid
      seed: range(101,111)
