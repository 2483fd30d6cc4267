"""Proposals for an AC search, from a short run of its own algorithm on a DC model that is fitted to it."""

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.network.ac.conditions import conditions_of
from tep_runner.network.ac.dc_fit import fitted_dc
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import State
from tep_runner.search.search import Search, SearchInterrupted, SearchOver
from tep_runner.search.stop import Stop

_KEPT_SHARE = 0.3, 0.8
_LPS, _STALL = 5_000, 30  # about as long as ten AC solves
_CAUTION = 0.96, 1.13  # mostly above 1, since a search finds the plans on which the fit errs low


class DcProposals:
    """Each fit is made at the last proposal, under the highest load. A plan that just fails fits best."""

    def __init__(self, search: Search, algorithm: Algorithm) -> None:
        self._search, self._algorithm, self._last = search, algorithm, search.problem.least_plan()
        self._in_dc = self._last  # the last one that was made from nothing

    def next(self, start: Plan | None = None) -> Plan | None:
        search, problem, solver = self._search, self._search.problem, self._search.evaluator.ac_states.solver
        peak = State(int(problem.load_mw.sum(axis=1).argmax()))
        search.spend()
        search.effort.lp_count += 1
        point = solver.least_shedding(conditions_of(problem, self._last, peak)).checked
        fitted = fitted_dc(solver.network, point, search.rng.uniform(*_CAUTION), self._kept(start))
        proposal = self._searched(Evaluator(fitted), start)
        if start is None and proposal is not None:
            self._in_dc = proposal
        self._last = proposal or search.leader or problem.least_plan()
        return proposal

    def _kept(self, start: Plan | None) -> Ints:
        """Some of the circuits that the DC model would do without. They may be there for the voltages."""
        if start is None:
            return self._search.problem.least_built[-1]
        built, rng = start.built[-1], self._search.rng
        return built * (
            (built > self._in_dc.built[-1]) & (rng.random(len(built)) < rng.uniform(*_KEPT_SHARE))
        )

    def _searched(self, evaluator: Evaluator, start: Plan | None) -> Plan | None:
        """Its effort counts as the AC search's, whose stop rules hold in it."""
        search, effort, before = self._search, self._search.effort, self._search.lp_count
        search.spend()

        def report(inner: Search) -> None:
            effort.lp_count = before + inner.lp_count
            effort.poll()

        stop = Stop(lps=min(_LPS if start is None else _LPS // 2, search.lps_left), stall=_STALL)
        inner = Search(evaluator, int(search.rng.integers(2**31)), stop, report, start)
        try:
            self._algorithm.run(inner)
        except SearchInterrupted:
            raise
        except SearchOver:
            pass  # if it was a rule of the AC search, that says so again below
        finally:
            effort.lp_count, effort.lp_solves = (
                before + inner.lp_count,
                effort.lp_solves + inner.effort.lp_solves,
            )
            effort.python_work += evaluator.work
        effort.poll()
        return inner.leader
