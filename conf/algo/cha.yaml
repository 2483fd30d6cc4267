_target_: tep_runner.algorithms.cha.Cha
index: vgs
outage_states: null
solver: highs # for bound.seconds
