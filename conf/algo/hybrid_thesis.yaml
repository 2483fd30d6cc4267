# The hybrid as sections 5.5 and 6.4 of the thesis write it.
defaults:
  - hybrid
  - _self_

# 6.4.2: the transportation model's solutions, rounded, make the whole first population.
round_up: false
repair_founders: false
first_founders: null
share_circuits: false
founder_wait: 0

# 6.4.3, 6.4.4: unfitness is the load shed, and each parent wins a tournament.
unfitness: shedding
elitism: 0.0

# 6.4.5, 6.4.6: a cut point in each stage, and then one circuit more or fewer.
gene_order: rows
cut_per_stage: true
always_mutate: true
mutation: random
mutations: 1
emptying: 0.0
closing: 0.0
clearing: 0.0

# 6.4.7: each step tests the whole reduced neighbourhood, and takes the least shedding.
duals_first: false
rounded_additions: false
reuse: 0.0
trials: null
repair_choice: least_violation
cost_bias: 0.0
repair_noise: 0.0
repair_cap: null
repair_copies: true

# 6.4.8: every circuit is tried for removal, and that is the last step.
local_removal: false
postpone: false
swaps: 0
merge: false

# 6.4.9, 6.4.10: only copies are kept out, and the one population lasts.
diversity: 1
restart_after: null
