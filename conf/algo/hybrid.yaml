_target_: tep_runner.algorithms.hybrid.Hybrid
population: ${oc.select:system.thesis.${horizon:${mode.name}}.population,null}
tournament: ${oc.select:system.thesis.${horizon:${mode.name}}.tournament,null}
mutations: 3
diversity: null
cost_noise: 0.4
restart_after: 15
per_index: 2
random_picks: 2
reuse: 0.95
swaps: 60
solver: highs # for bound.seconds
