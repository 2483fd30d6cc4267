defaults:
  - hybrid
  - _self_

tabu_share: 0.0
