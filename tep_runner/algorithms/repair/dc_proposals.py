"""Proposals for a slow search, from a short run of its own algorithm on a DC model that is fitted to it."""

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.network.analysis import Guide
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search

_KEPT_SHARE = 0.3, 0.8
_LPS, _STALL = 5_000, 30  # about as long as ten AC solves
_CAUTION = 0.96, 1.13  # mostly above 1, since a search finds the plans on which the fit errs low


class DcProposals:
    """Each fit is made at the last proposal, under the highest load. A plan that just fails fits best."""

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
