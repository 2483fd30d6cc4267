_target_: tep_runner.algorithms.anneal.Anneal
population: null
diversity: 0.3
moves_per_corridor: null
start: null
solver: highs # for bound.seconds
