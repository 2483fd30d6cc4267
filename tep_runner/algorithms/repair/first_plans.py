"""Plans to start from, rounded from the relaxed models."""

from collections.abc import Iterator

import numpy as np

from tep_runner.models.relaxation import Relaxation
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search


def noisy_plans(
    search: Search, noise: float, voltage_law: bool = False, round_up: bool = True
) -> Iterator[Plan]:
    """Rounded solutions of a relaxed model of the intact states, each with its own noise on the costs.

    With `round_up` the rounding leans upwards, which keeps the small fractions that complete a new path.
    """
    problem = search.problem
    relaxation = Relaxation(problem, search.effort, voltage_law)
    while True:
        search.spend()
        relaxation.set_cost_factors(search.rng.lognormal(0, noise, problem.corridor_count))
        lean = search.rng.uniform(0.5, 0.95) if round_up else 0.5
        built = (relaxation.solve().built + lean).astype(np.int64)
        yield problem.fitted(Plan.from_built(np.maximum.accumulate(built)))
