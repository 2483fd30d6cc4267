defaults:
  - hybrid
  - _self_

merge: false
