defaults:
  - hybrid
  - _self_

elitism: 0.0
