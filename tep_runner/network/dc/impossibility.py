"""A first look for a state that no plan can serve, by the hybrid linear model with every candidate."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import islice

import numpy as np

from tep_runner.models.any_plan import circuits_at_most, contingencies_tighten
from tep_runner.models.effort import Effort
from tep_runner.models.state_lp import ReinforcementLp, RelaxedSheddingLp
from tep_runner.network.dc.analysis import DcAnalysis
from tep_runner.network.dc.compiled import Kernels
from tep_runner.network.dc.limits import shortfall_of
from tep_runner.problem.contingencies import State
from tep_runner.problem.graph import bridges
from tep_runner.problem.problem import Problem

_MOST_BUS_STATES = 400_000  # of outages tried before a search: a second or two


def why_no_plan_serves(
    problem: Problem, suspects: Iterable[State] | None, poll: Callable[[], None]
) -> str | None:
    lp = cache(lambda: RelaxedSheddingLp(problem, Effort(poll=poll), voltage_law=True))
    if suspects is None:
        suspects = _failing_when_full(problem) if problem.is_large else _likeliest_states(problem, lp())
    for state in suspects:
        if lp().rules_out_all_plans(state):
            existing, new = circuits_at_most(problem, state)
            shortfall = shortfall_of(
                problem, state, existing + new, lp().operate(state, existing, new), existing
            )
            return f"even with every corridor at its max_new, {shortfall.sentence}"
    return None


def _failing_when_full(problem: Problem) -> Iterator[State]:
    """A state that the kernels serve with every candidate built can be spared the LP."""
    analysis = DcAnalysis(Kernels(problem, Effort()))
    most = len(analysis.periods) + _MOST_BUS_STATES // problem.bus_count
    return (each.state for each in islice(analysis.single_failures(problem.options.fullest_plan()), most))


def _likeliest_states(problem: Problem, lp: RelaxedSheddingLp) -> Iterator[State]:
    """The intact and the listed states, then the outages that leave least room for their flow."""
    yield from problem.intact_states()
    contingencies = problem.contingencies
    for period, _ in problem.intact_states():
        yield from (
            State(period, each) for each in contingencies.listed[contingencies.applies(period)].tolist()
        )
    if not problem.contingencies.can_fail.any():
        return
    reinforcement = ReinforcementLp(problem, Effort(), voltage_law=True)
    rating_mw = problem.normal.rating_mw
    is_bridge = bridges(problem.system, problem.options.most_circuits[-1])
    strain: dict[State, float] = {}
    for state in problem.intact_states():
        certain, further = circuits_at_most(problem, state)
        most = certain + further
        new_mw = reinforcement.new_flow_mw(state, certain, further, problem.scaled.per_mw * rating_mw)
        operation = lp.operate(state, certain, further)
        flow_mw = rating_mw if operation is None else np.abs(operation.flow_mw)
        # A spare candidate can take over from the lost circuit, with no other change.
        has_spare = (new_mw <= (further - 1) * rating_mw) & (not contingencies_tighten(problem))
        for k in np.flatnonzero(problem.contingencies.can_fail & (most > 0) & ~has_spare).tolist():
            strain[State(state.period, k)] = flow_mw[k] / (most[k] * rating_mw[k]) + is_bridge[k]
    yield from sorted(strain, key=lambda state: -strain[state])
