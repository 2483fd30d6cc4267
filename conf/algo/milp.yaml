_target_: tep_runner.algorithms.milp.Milp
model: disjunctive
start_lps: null
start: null
solver: highs
