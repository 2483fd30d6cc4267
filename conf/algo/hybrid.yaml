_target_: tep_runner.algorithms.hybrid.Hybrid
population: ${oc.select:system.thesis.${horizon:${mode.name}}.population,null}
tournament: ${oc.select:system.thesis.${horizon:${mode.name}}.tournament,null}
diversity: null
restart_after: 15
unfitness: violation
postpone: true
elitism: 0.5

cost_noise: 0.4
round_up: true
repair_founders: true
first_founders: 6
share_circuits: true
founder_wait: 25

gene_order: distance
cut_per_stage: false
always_mutate: false
mutation: regional
mutations: 3
emptying: 0.7
closing: 0.5
clearing: 0.6

per_index: 2
random_picks: 2
duals_first: true
rounded_additions: true
reuse: 0.3
trials: 4
repair_choice: value
cost_bias: 0.7
repair_noise: 0.3
repair_cap: 0.2
repair_copies: false

local_removal: true
swaps: 60
tabu_share: null
merge: true
solver: highs # for bound.seconds
