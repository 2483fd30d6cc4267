defaults:
  - hybrid
  - _self_

diversity: 1
restart_after: null
