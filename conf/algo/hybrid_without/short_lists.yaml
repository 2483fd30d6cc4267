defaults:
  - hybrid
  - _self_

duals_first: false
reuse: 0.0
trials: null
