"""The corridors as a graph, and parts of it as sets of corridors."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from tep_runner.algorithms.local.kernels.data import Layout
from tep_runner.problem.arrays import NONE, Bools, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_GOAL_SLOTS = 256  # buses whose distances to all others are kept


def layout_of(problem: Problem) -> Layout:
    ends = np.concatenate([problem.from_bus, problem.to_bus])
    return Layout(
        from_bus=problem.from_bus.copy(),
        to_bus=problem.to_bus.copy(),
        first_incident=np.searchsorted(np.sort(ends), np.arange(problem.bus_count + 1)),
        incident=np.argsort(ends, kind="stable") % problem.corridor_count,
        hops=np.zeros((_GOAL_SLOTS, problem.bus_count), dtype=np.uint8),
        goal=np.full(_GOAL_SLOTS, -1),
        queue=np.zeros(problem.bus_count, dtype=np.int64),
        idle=~(problem.injections.has_load | problem.injections.has_generation),
        fewest=problem.existing + problem.options.least_built,
        most=problem.existing + problem.options.most_built,
        rating_mw=problem.normal.rating_mw,
        in_service_cost=problem.scaled.in_service,
        has_circuit=problem.options.has_circuit,
        replaces=problem.options.takes_out != NONE,
        existing=problem.existing.copy(),
        rules=problem.options.rules,
        has_rules=problem.options.has_rules,
        price=problem.options.price / problem.scaled.unit,
        budget=problem.budgets.most / problem.scaled.unit,
        budget_weight=-np.diff(problem.budgets.stages, append=0.0),
    )


def by_distance(problem: Problem, centre: int, rng: np.random.Generator) -> Ints:
    """All corridors, those nearest to `centre` first. Noise gives any region taken from it a ragged edge."""
    distance = 2 * rng.random(problem.bus_count)
    one, other = (problem.hops_from(int(ends[centre])) for ends in (problem.from_bus, problem.to_bus))
    distance += one.astype(float) + other
    return np.argsort(distance[problem.from_bus] + distance[problem.to_bus])


def built_corridor(problem: Problem, plan: Plan, rng: np.random.Generator) -> int:
    """A corridor in which the plan builds; the dearer, the likelier."""
    chances = np.sqrt((problem.scaled.circuit * (plan.added > 0)).sum(axis=0)) + 1e-12
    return int(rng.choice(len(chances), p=chances / chances.sum()))


def differing(one: Plan, other: Plan) -> Bools:
    return (one.added != other.added).any(axis=0)


def touching(problem: Problem, corridors: Bools) -> Bools:
    """The corridors that share a bus with any of these."""
    buses = np.zeros(problem.bus_count, dtype=bool)
    buses[problem.from_bus[corridors]] = buses[problem.to_bus[corridors]] = True
    return buses[problem.from_bus] | buses[problem.to_bus]


def connected_groups(problem: Problem, corridors: Bools) -> list[Bools]:
    """In the order of their first buses. For so few corridors, a sparse matrix takes too long to set up."""
    chosen = np.flatnonzero(corridors)
    starts, ends = problem.from_bus[chosen].tolist(), problem.to_bus[chosen].tolist()
    buses = DisjointSet(sorted({*starts, *ends}))
    for start, end in zip(starts, ends, strict=True):
        buses.merge(start, end)
    root = np.full(len(corridors), NONE)
    root[chosen] = [buses[start] for start in starts]
    return [root == each for each in dict.fromkeys(buses[bus] for bus in buses)]
