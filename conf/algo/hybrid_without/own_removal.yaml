defaults:
  - hybrid
  - _self_

local_removal: false
postpone: false
