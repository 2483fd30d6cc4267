_target_: tep_runner.algorithms.sts.Sts
per_index: 2
random_picks: 2
reuse: 0.95
swaps: 30
restart_after: 60
solver: highs # for bound.seconds
