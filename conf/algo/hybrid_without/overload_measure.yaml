defaults:
  - hybrid
  - _self_

unfitness: shedding
