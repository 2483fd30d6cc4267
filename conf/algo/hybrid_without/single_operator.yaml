defaults:
  - hybrid
  - _self_

always_mutate: true
