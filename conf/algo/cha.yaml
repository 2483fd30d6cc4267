_target_: tep_runner.algorithms.cha.Cha
index: vgs
outage_states: null
look_ahead: true
solver: highs # for bound.seconds
