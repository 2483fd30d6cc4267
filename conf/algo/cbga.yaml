_target_: tep_runner.algorithms.cbga.Cbga
population: ${oc.select:system.thesis.${horizon:${mode.name}}.population,null}
tournament: ${oc.select:system.thesis.${horizon:${mode.name}}.tournament,null}
mutations: 3
diversity: null
cost_noise: 0.4
restart_after: 15
index: vgs
solver: highs # for bound.seconds
