"""Parts of the network, as sets of corridors, and exact improvements of a plan within them."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from tep_runner.algorithms.search import Search
from tep_runner.problem.arrays import Bools, Ints
from tep_runner.problem.diagnosis import islands
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_MOST_TIMINGS = 800


def region(search: Search, hops: NDArray[np.uint8], centre: int, size: int) -> Ints:
    """The `size` corridors nearest to one, nearest first, with a ragged edge."""
    problem = search.problem
    distance = 2 * search.rng.random(problem.bus_count)
    distance += hops[problem.from_bus[centre]].astype(float) + hops[problem.to_bus[centre]]
    return np.argsort(distance[problem.from_bus] + distance[problem.to_bus])[:size]


def differing(one: Plan, other: Plan) -> Bools:
    return (one.added != other.added).any(axis=0)


def touching(problem: Problem, corridors: Bools) -> Bools:
    """The corridors that share a bus with any of these."""
    buses = np.zeros(problem.bus_count, dtype=bool)
    buses[problem.from_bus[corridors]] = buses[problem.to_bus[corridors]] = True
    return buses[problem.from_bus] | buses[problem.to_bus]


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
