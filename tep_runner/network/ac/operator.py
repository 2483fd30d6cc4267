"""How a plan is run in the study of an AC problem."""

from collections.abc import Callable, Iterator

import numpy as np

from tep_runner.network.ac.check import CheckedPoint
from tep_runner.network.ac.conditions import full_load_mva
from tep_runner.network.ac.pricing import above_least_mw, cheapest
from tep_runner.network.ac.verifier import AcVerifier
from tep_runner.network.operator import AfterContingencies, Operator, Point
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


class AcOperator(Operator):
    contingency_rule = "After an outage they are those of one operating point of many that keep all limits."

    def __init__(self, problem: Problem, plan: Plan, poll: Callable[[], None]) -> None:
        super().__init__(problem, plan)
        self._verifier = AcVerifier(self.problem, plan, poll)
        self.rule = "the cheapest dispatch" if self.has_prices else "the dispatch with the least losses"
        if not problem.mode.rescheduling:
            self.rule = "the fixed dispatch, with the least losses on top"

    def full_load(self, periods: Ints, is_emergency: bool) -> FlowLimits:
        return full_load_mva(self.problem, periods, is_emergency)

    def intact(self, period: int) -> Point:
        solver, conditions = self._verifier.solver, self._verifier.conditions(State(period))
        found = cheapest(solver, conditions) if self.has_prices else solver.least_losses(conditions)
        checked, lmp_per_mwh = found.checked, found.price.real * self.problem.fleet.dearest_per_mwh
        flows = {
            "flow_mw": checked.from_mva.real,
            "flow_mvar": checked.from_mva.imag,
            "loss_mw": checked.loss_mw,
        }
        output_mw = above_least_mw(self.problem, found)
        return Point(
            output_mw, _signed_mva(checked), lmp_per_mwh if self.has_prices else None, flows, _by_bus(checked)
        )

    def after_contingencies(self, period: int, point: Point) -> Iterator[AfterContingencies]:
        """Each with one of the operating points that serve it."""
        self._verifier.operated(State(period))  # for the others to start from
        for contingency in self.contingencies(period).tolist():
            found = self._verifier.operated(State(period, contingency))
            mva = _signed_mva(found.checked)[:, None]
            voltage_pu = _by_bus(found.checked)["voltage_pu"][:, None]
            yield AfterContingencies(np.array([contingency]), mva, np.array([found.is_served]), voltage_pu)


def _by_bus(checked: CheckedPoint) -> dict[str, Floats]:
    given, output_mvar = checked.conditions, checked.generation_mva.imag
    shunt_mvar = (output_mvar - given.max_mvar).clip(0.0, given.shunt_limit_mvar)
    return {
        "voltage_pu": np.where(checked.is_live, checked.magnitude_pu, np.nan),
        "angle_deg": np.where(checked.is_live, np.degrees(np.angle(checked.point.voltage_pu)), np.nan),
        "v_min_pu": given.buses.v_min_pu,
        "v_max_pu": given.buses.v_max_pu,
        "generation_mvar": output_mvar - shunt_mvar,
        "new_shunt_mvar": shunt_mvar,
    }


def _signed_mva(checked: CheckedPoint) -> Floats:
    mva = np.maximum(np.abs(checked.from_mva), np.abs(checked.to_mva))
    return np.copysign(mva, (checked.from_mva - checked.to_mva).real)
