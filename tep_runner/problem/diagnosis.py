"""Reasons, found before any search, why no plan can be feasible."""

import numpy as np

from tep_runner.problem.arrays import Ints
from tep_runner.problem.errors import first_few
from tep_runner.problem.graph import islands
from tep_runner.problem.problem import Problem, State


def why_hopeless(problem: Problem) -> str | None:
    """An explanation, if some load lacks generation even with every candidate built."""
    island = islands(problem.system, problem.existing + problem.max_new > 0)
    states = problem.intact_states()
    if problem.existing[problem.can_fail].any():
        certain = int((problem.can_fail * problem.existing).argmax())
        states += [State(period, certain) for period, _ in states]
    for state in states:
        cause = _shortage(problem, state, island)
        if cause:
            return f"in {problem.describe(state)}, {cause}" if len(problem.periods) > 1 else cause
    return None


def _shortage(problem: Problem, state: State, island: Ints) -> str | None:
    load_mw, generation_mw = problem.load_mw[state.period], problem.generation_mw(state)
    if load_mw.sum() > generation_mw.sum() + problem.tolerance_mw:
        return (
            f"the demand of {load_mw.sum():,.3f} MW is above the {generation_mw.sum():,.3f} MW of "
            f"{'generation capacity' if problem.mode.rescheduling else 'fixed dispatch'}"
        )
    lacking_mw = np.bincount(island, load_mw - generation_mw)
    if lacking_mw.max() <= problem.tolerance_mw:
        return None
    loaded = np.flatnonzero((island == lacking_mw.argmax()) & (load_mw > 0))
    names = first_few([problem.system.buses[bus] for bus in loaded])
    return (
        f"the load at bus {names} lacks {lacking_mw.max():,.3f} MW, and no existing or candidate circuits "
        "reach the generation elsewhere"
    )
