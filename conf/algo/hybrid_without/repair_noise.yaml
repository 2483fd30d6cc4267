defaults:
  - hybrid
  - _self_

repair_noise: 0.0
