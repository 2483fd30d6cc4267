"""Setting up the chain on which compiled moves are made."""

import numpy as np

from tep_runner.algorithms.local.kernels.data import COUNTS, DRAWS_PER_MOVE, MAX_TOUCHED, Chain
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.search import Search


def new_chain(problem: Problem) -> Chain:
    circuits = problem.options.gross(problem.empty_plan())
    chain = Chain(
        current=circuits,
        trial=circuits.copy(),
        touched=np.zeros(MAX_TOUCHED + problem.corridor_count, dtype=np.int64),
        focus=np.arange(problem.corridor_count),
        free=np.ones(problem.corridor_count, dtype=bool),
        overloaded=np.arange(problem.corridor_count),
        draws=np.zeros(32 * DRAWS_PER_MOVE),
        counts=np.zeros(1, dtype=COUNTS),
    )
    chain.counts["draws"] = len(chain.draws)
    return chain


def start_chain(search: Search, chain: Chain, plan: Plan, focus: Ints, roam: bool) -> None:
    """Stand at a judged plan, with moves that start in the `focus` corridors.

    Unless they may `roam`, moves change only those and the ones that the plan overloads.
    """
    search.analysis.set_base(plan)
    chain.current[:] = chain.trial[:] = search.problem.options.gross(plan)
    chain.focus[: len(focus)], chain.counts["focus"] = focus, len(focus)
    chain.free[:] = roam or search.analysis.overload.any(axis=0)
    chain.free[focus] = True
    options = search.problem.options
    chain.free[options.replacing] |= chain.free[options.takes_out[options.replacing]]


def refill_draws(chain: Chain, rng: np.random.Generator) -> None:
    """If too few are left for a move."""
    counts = chain.counts[0]
    if counts["draws"] + DRAWS_PER_MOVE >= len(chain.draws):
        rng.random(out=chain.draws)
        counts["draws"] = 0
