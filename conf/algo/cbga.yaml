_target_: tep_runner.algorithms.cbga.Cbga
population: ${oc.select:system.thesis.${horizon:${mode.name}}.population,null}
tournament: ${oc.select:system.thesis.${horizon:${mode.name}}.tournament,null}
diversity: null
restart_after: 15
unfitness: violation
postpone: true
elitism: 0.0

cost_noise: 0.4
round_up: true
repair_founders: true
first_founders: 10
share_circuits: false
founder_wait: 0

gene_order: distance
cut_per_stage: false
always_mutate: false
mutation: regional
mutations: 3
emptying: 0.7
closing: 0.5
clearing: 0.0

index: vgs
solver: highs # for bound.seconds
