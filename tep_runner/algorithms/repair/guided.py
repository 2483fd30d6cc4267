"""Plans that a slow model's `Guide` proposes: by diving in its relaxation, and from its fitted DC model."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.algorithms.moves import grown, reinforced, reinforcement_cost, room_in_stage
from tep_runner.network.analysis import Guide
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search

_MOST_BUSES = 400  # over the states of one relaxation
_MOST_STATES = 6
_LEAST_FRACTION = 0.02  # less is better left to a repair by duals
_WHOLE = 0.85  # all such fractions are rounded up at once
_ROUNDED_SHARE = 0.2  # of the other corridors that want a circuit
_PROPOSALS_PER_DIVE = 3
_KEPT_SHARE = 0.3, 0.8
_LPS, _STALL = 5_000, 30  # about as long as ten AC solves
_CAUTION = 0.96, 1.13  # mostly above 1, since a search finds the plans on which the fit errs low


class DcProposals:
    """Each is from a short run on a DC model fitted at the last one. A plan that just fails fits best."""

    def __init__(self, search: Search, guide: Guide, algorithm: Algorithm) -> None:
        self._search, self._guide, self._algorithm = search, guide, algorithm
        self._last = self._in_dc = search.problem.least_plan()  # the second: of those made from nothing

    def next(self, start: Plan | None = None) -> Plan | None:
        search, problem = self._search, self._search.problem
        search.spend(1)
        fitted = self._guide.fitted_dc(self._last, search.rng.uniform(*_CAUTION), self._kept(start))
        search.spend()
        stop = Stop(lps=min(_LPS if start is None else _LPS // 2, search.budget.lps_left), stall=_STALL)
        inner = search.run_within(self._algorithm.run, fitted, int(search.rng.integers(2**31)), stop, start)
        search.effort.python_work += inner.analysis.work
        proposal = inner.leader
        if start is None and proposal is not None:
            self._in_dc = proposal
        self._last = proposal or search.leader or problem.least_plan()
        return proposal

    def _kept(self, start: Plan | None) -> Ints:
        """Some of the circuits that the DC model would do without. They may be there for the voltages."""
        if start is None:
            return self._search.problem.options.least_built[-1]
        built, rng = start.built[-1], self._search.rng
        return built * (
            (built > self._in_dc.built[-1]) & (rng.random(len(built)) < rng.uniform(*_KEPT_SHARE))
        )


def guided_plans(search: Search, guide: Guide, proposals: DcProposals, noise: float) -> Iterator[Plan]:
    """Dives and DC proposals take turns, as neither is the better start everywhere."""
    least = search.problem.least_plan()
    for turn in count():
        states = [State(*row) for row in search.analysis.screened(least).tolist()]
        # Only later are outages known that fail.
        yield dived(
            search, guide, least, [each for each in states if turn or each.is_intact], noise * (turn > 0)
        )
        yield from filter(None, (proposals.next() for _ in range(_PROPOSALS_PER_DIVE)))


def dived(search: Search, guide: Guide, plan: Plan, states: list[State], noise: float) -> Plan:
    """Stage by stage, for the first few of these states. The plan may still fail."""
    problem = search.problem
    most_states = min(max(_MOST_BUSES // problem.bus_count, 1), _MOST_STATES)
    factors = search.rng.lognormal(0, noise, problem.corridor_count)[guide.first_twin]
    for stage in range(problem.stage_count):
        chosen = [state for state in states if problem.stage_of[state.period] == stage][:most_states]
        relaxation = guide.relaxation(chosen)
        while chosen:
            search.spend(1)
            cost = reinforcement_cost(problem, plan, stage) * factors
            wanted = relaxation(
                plan, room_in_stage(problem, plan, stage) * problem.options.adds_circuit[stage], cost
            )
            if wanted.max() < _LEAST_FRACTION:
                break
            count = max((wanted >= _WHOLE).sum(), 1 + int(_ROUNDED_SHARE * (wanted >= _LEAST_FRACTION).sum()))
            before, plan = plan, reinforced(problem, plan, stage, np.argsort(-wanted)[:count].tolist())
            if not grown(plan, before) or grown(before, plan):
                break
            search.effort.steps += 1
    return plan
