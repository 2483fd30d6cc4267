defaults:
  - hybrid
  - _self_

rounded_additions: false
