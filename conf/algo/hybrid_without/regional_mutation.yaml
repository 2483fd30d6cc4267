defaults:
  - hybrid
  - _self_

mutation: random
mutations: 1
emptying: 0.0
closing: 0.0
clearing: 0.0
