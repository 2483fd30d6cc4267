defaults:
  - hybrid
  - _self_

tabu_share: 1.0
