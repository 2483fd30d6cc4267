defaults:
  - hybrid
  - _self_

repair_cap: null
repair_copies: true
