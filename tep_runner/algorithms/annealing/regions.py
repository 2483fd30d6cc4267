"""Exact improvements of a plan within parts of the network."""

from itertools import product

import numpy as np

from tep_runner.algorithms.local.graph import differing
from tep_runner.algorithms.search import Search
from tep_runner.problem.arrays import Bools, Ints
from tep_runner.problem.diagnosis import islands
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_MOST_TIMINGS = 800


def connected_groups(problem: Problem, corridors: Bools) -> list[Bools]:
    island = islands(problem, corridors)[problem.from_bus]
    return [corridors & (island == label) for label in np.unique(island[corridors])]


def merged(search: Search, plan: Plan, donor: Plan) -> Plan:
    """A feasible plan, with each connected piece of the donor that is cheaper and keeps it feasible."""
    saving = ((plan.added - donor.added) * search.problem.scaled.circuit).sum(axis=0)
    search.evaluator.anchor(plan)
    for piece in connected_groups(search.problem, differing(plan, donor)):
        if saving[piece].sum() > 1e-9:
            trial = Plan(np.where(piece, donor.added, plan.added))
            if search.judge(trial, 0.0).feasible:
                plan = trial
    return plan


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
    search.evaluator.anchor(plan)
    for at in np.argsort(change, kind="stable")[: np.count_nonzero(change < -1e-9)]:
        trial = without.changed(*((stage, k, 1) for stage, k in zip(timings[at], where, strict=True)))
        if search.judge(trial, 0.0).feasible:
            return trial
    return plan
