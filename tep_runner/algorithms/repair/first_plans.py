"""Plans to start from, rounded from the relaxed models."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from tep_runner.algorithms.repair.diving import dived
from tep_runner.algorithms.search import Search
from tep_runner.models.relaxation import Relaxation
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import State


def noisy_plans(search: Search, noise: float, voltage_law: bool = False) -> Iterator[Plan]:
    """Rounded solutions of a relaxed model of the intact states, each with its own noise on the costs."""
    problem = search.problem
    relaxation = Relaxation(problem, search.effort, voltage_law)
    while True:
        search.spend()
        relaxation.set_cost_factors(search.rng.lognormal(0, noise, problem.corridor_count))
        # Rounding up more often than down keeps the small fractions that complete a new path.
        built = (relaxation.solve().built + search.rng.uniform(0.5, 0.95)).astype(np.int64)
        yield Plan.from_built(np.maximum.accumulate(built))


def first_plans(search: Search, noise: float) -> Iterator[Plan]:
    """In AC, dives and DC plans take turns, as neither is the better start everywhere."""
    problem, from_dc = search.problem, noisy_plans(search, noise, voltage_law=search.problem.mode.is_ac)
    if not problem.mode.is_ac:
        yield from from_dc
    for turn in count():
        failing = [State(*row) for row in search.evaluator.states.suspects(problem.least_plan()).tolist()]
        yield dived(
            search, problem.least_plan(), failing[: problem.period_count + (turn > 0) * 5], noise * (turn > 0)
        )
        yield next(from_dc)
