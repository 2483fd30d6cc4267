defaults:
  - hybrid
  - _self_

repair_choice: least_violation
cost_bias: 0.0
