"""The best stages for a few circuits of a plan."""

from itertools import product

import numpy as np

from tep_runner.algorithms.moves import is_no_worse
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

_MOST_TIMINGS = 800


def retimed(search: Search, plan: Plan, corridors: Ints) -> Plan:
    """The cheapest feasible timing of the first few circuits in these corridors, found by trying all."""
    problem, stages = search.problem, search.problem.stage_count
    circuits = [(stage, k) for k in corridors.tolist() for stage in np.flatnonzero(plan.added[:, k]).tolist()]
    circuits = circuits[: int(np.log(_MOST_TIMINGS) / np.log(max(stages, 2)))]
    if not circuits:
        return plan
    built_in, where = np.array(circuits).T
    timings = np.array(list(product(range(stages), repeat=len(where))))
    change = (problem.scaled.circuit[timings, where] - problem.scaled.circuit[built_in, where]).sum(axis=1)
    without = plan.changed(*((stage, corridor, -1) for stage, corridor in circuits))
    search.analysis.set_base(plan)
    for at in np.argsort(change, kind="stable")[: np.count_nonzero(change < -1e-9)]:
        trial = without.changed(*((stage, k, 1) for stage, k in zip(timings[at], where, strict=True)))
        trial = problem.options.followed(trial, plan)
        if is_no_worse(search, trial, plan) and search.judge(trial, 0.0).feasible:
            return trial
    return plan
