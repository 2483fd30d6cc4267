"""How a plan is run in the study of an AC problem."""

from collections.abc import Callable, Iterator

import numpy as np

from tep_runner.network.ac.check import CheckedPoint
from tep_runner.network.ac.pricing import above_least_mw, cheapest
from tep_runner.network.ac.verifier import AcPlanStates
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem, State
from tep_runner.study.operation import Point, with_prices
from tep_runner.study.voltages import Voltages


class AcOperator:
    """What `Operator` is in DC. It also keeps the voltages of the states that it runs."""

    def __init__(self, problem: Problem, plan: Plan, poll: Callable[[], None] = lambda: None) -> None:
        self.problem, self.plan, self.circuits = with_prices(problem), plan, problem.circuits(plan)
        self.has_prices = self.problem.mode.counts_operation and bool(
            self.problem.fleet.offers.cost_per_mwh.any()
        )
        self._states, self.voltages = AcPlanStates(self.problem, plan, poll), Voltages(problem)

    @property
    def rule(self) -> str:
        if not self.problem.mode.rescheduling:
            return "the fixed dispatch, with the least losses on top"
        return "the cheapest dispatch" if self.has_prices else "the dispatch with the least losses"

    def compile(self) -> None:
        """There are no kernels."""

    def intact(self, period: int) -> Point:
        """If it cannot be served, as it is after the least shedding."""
        solver, conditions = self._states.solver, self._states.conditions(State(period))
        found = cheapest(solver, conditions) if self.has_prices else solver.least_losses(conditions)
        self.voltages.add(found.checked)
        lmp_per_mwh = found.price.real * self.problem.fleet.dearest_per_mwh if self.has_prices else None
        return Point(
            above_least_mw(self.problem, found), _signed_mva(found.checked), lmp_per_mwh, found.checked
        )

    def after_outages(self, period: int, _point: Point) -> Iterator[tuple[Ints, Floats, Bools]]:
        """Each with one of the operating points that serve it."""
        self._states.operated(State(period))  # for the others to start from
        for outage in self.problem.outages(period, self.circuits[self.problem.stage_of[period]])[1:].tolist():
            found = self._states.operated(State(period, outage))
            self.voltages.add(found.checked)
            yield np.array([outage]), _signed_mva(found.checked)[:, None], np.array([found.is_served])


def _signed_mva(checked: CheckedPoint) -> Floats:
    mva = np.maximum(np.abs(checked.from_mva), np.abs(checked.to_mva))
    return np.copysign(mva, (checked.from_mva - checked.to_mva).real)
