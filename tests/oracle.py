"""Independent answers, from a system's raw columns and SciPy alone."""

from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np
from scipy.optimize import linprog

from tep_runner.problem.plan import Plan


def shedding_mw(problem, period, circuits, outage=-1):
    """The least shedding from an LP in angles only, built from nothing; inf if it has no solution."""
    mode, lines, data = problem.mode, problem.system.corridors, problem.timetable.given[period]
    moves = mode.rescheduling or (outage >= 0 and mode.resched_after_outage)
    most = data.generation_mw["capacity_mw" if moves else problem.system.dispatch_column]
    buses, load = len(data.load_mw), data.load_mw
    balance = np.hstack([np.zeros((buses, buses)), np.eye(buses), np.diag(np.sign(load))])
    demand, rows, bounds = load.copy(), [np.zeros(3 * buses)], [0.0]
    for k, count in enumerate(circuits - (np.arange(len(circuits)) == outage)):
        if count <= 0:
            continue
        across = np.zeros(3 * buses)
        across[lines.from_bus[k]], across[lines.to_bus[k]] = 1, -1
        b, shift, rating = 100 / lines.reactance_pu[k], np.radians(lines.shift_deg[k]), lines.rating_mw[k]
        if outage >= 0:
            given = lines.emergency_rating_mw[k]
            rating = rating * mode.emergency_factor if np.isnan(given) else given
        balance -= np.outer(across[:buses], count * b * across)
        demand -= across[:buses] * count * b * shift
        rows += [b * across, -b * across, across, -across]
        bounds += [rating + b * shift, rating - b * shift]
        bounds += [np.radians(lines.angle_max_deg[k]), -np.radians(lines.angle_min_deg[k])]
    finite = np.isfinite(bounds)
    ranges = [(None, None)] * buses + [(0, mw) for mw in most] + [(0, abs(mw)) for mw in load]
    cost = np.repeat([0, 0, 1], buses)
    result = linprog(cost, np.array(rows)[finite], np.array(bounds)[finite], balance, demand, ranges)
    assert result.status in (0, 2), result.message
    return result.fun if result.status == 0 else np.inf


def stage_is_served(problem, stage, circuits):
    outages = [-1, *np.flatnonzero(problem.contingencies.can_fail & (circuits > 0))]
    return all(
        shedding_mw(problem, period, circuits, outage) <= problem.mode.shed_tolerance_mw + 1e-6
        for period in np.flatnonzero(problem.stage_of == stage)
        for outage in outages
    )


def is_feasible(problem, plan):
    return all(
        stage_is_served(problem, stage, problem.existing + new) for stage, new in enumerate(plan.built)
    )


def cheapest_cost(problem):
    """By trying every plan in order of cost; None if none is feasible."""
    stages = problem.stage_count
    histories = [list(combinations_with_replacement(range(most + 1), stages)) for most in problem.max_new]
    built = np.array(list(product(*histories))).transpose(0, 2, 1)
    lines, numbers = (
        problem.system.corridors,
        np.unique([period.stage + 1 for period in problem.timetable.given]),
    )
    too_early = (built * (numbers[:, None] < lines.earliest_stage)).any(axis=(1, 2))
    built = built[~too_early & (built[:, -1] >= lines.min_new).all(axis=1)]
    costs = np.diff(built, axis=1, prepend=0) @ problem.system.corridors.cost @ problem.discount

    @cache
    def served(stage, new):
        return stage_is_served(problem, stage, problem.existing + new)

    for at in np.argsort(costs):
        if all(served(stage, tuple(built[at, stage])) for stage in reversed(range(stages))):
            return problem.cost(Plan.from_built(built[at]))
    return None
