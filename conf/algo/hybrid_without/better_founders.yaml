defaults:
  - hybrid
  - _self_

round_up: false
repair_founders: false
first_founders: null
share_circuits: false
founder_wait: 0
