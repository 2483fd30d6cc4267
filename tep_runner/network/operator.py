"""How a plan is run in its study. Where generation may move, one dispatch of many has to be chosen."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_MOST_STATES = 20_000  # of a period, for its pairs of outages to be run too


class Point(NamedTuple):
    """An intact state."""

    above_least_mw: Floats  # by generator
    flow_mw: Floats  # which the ratings limit; in AC the MVA of the more loaded end, with the sign of the MW
    lmp_per_mwh: Floats | None = None  # locational marginal prices, by bus
    # Columns of the study's tables that only some models have:
    by_corridor: Mapping[str, Floats] = {}
    by_bus: Mapping[str, Floats] = {}
    stored_mwh: Floats = np.zeros(0)  # by store, at the end of the period
    charge_mw: Floats = np.zeros(0)  # by store; it is in `above_least_mw` too


class AfterContingencies(NamedTuple):
    contingencies: Ints
    flow_mw: Floats  # by corridor and contingency; where one is not served, that of its least shedding
    is_served: Bools
    voltage_pu: Floats | None = None  # by bus and contingency; nan where it is switched off


class Operator(ABC):
    rule: str  # which intact dispatch it chooses
    contingency_rule: str  # a sentence on the flows after a contingency, if they need one
    needs_prices = True  # or else it may leave out the LMPs, which can take many LPs

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.circuits = (
            _with_prices(problem).equipped(plan),
            plan,
            problem.options.circuits(plan),
        )
        self.has_prices = self.problem.mode.counts_operation and bool(
            self.problem.fleet.offers.cost_per_mwh.any()
        )

    @abstractmethod
    def intact(self, period: int) -> Point:
        """If it cannot be served, as it is after the least shedding."""

    @abstractmethod
    def after_contingencies(self, period: int, point: Point) -> Iterator[AfterContingencies]:
        """All of the period's, a few at a time."""

    @abstractmethod
    def full_load(self, periods: Ints, is_emergency: bool) -> FlowLimits:
        """What a circuit carries at 100% loading, by period and corridor."""

    def compile(self) -> None:  # noqa: B027
        """Before the study's clock starts."""

    def contingencies(self, period: int) -> Ints:
        batches = self.problem.contingencies.batches(period, self.circuits[self.problem.stage_of[period]])
        return np.concatenate(list(islice(batches, 1 if self.leaves_out_pairs else None)))[1:]

    @property
    def leaves_out_pairs(self) -> bool:
        return self.problem.contingencies.pairs.exist and self.problem.states_per_period > _MOST_STATES


def _with_prices(problem: Problem) -> Problem:
    """Prices choose the dispatch even where the objective leaves them out."""
    system, mode = problem.system, problem.mode
    units = system.generators or (system.breakdown and system.breakdown.generators)
    if (
        mode.counts_operation
        or not mode.rescheduling
        or (system.breakdown and system.breakdown.cost_fault)  # with some prices missing, all would mislead
        or not (units and (units.cost_per_mwh.any() or any(units.curve)))
    ):
        return problem
    return Problem(
        replace(system, cost_unit=1.0), mode.model_copy(update={"objective": "total"}), problem.installed_mvar
    )
