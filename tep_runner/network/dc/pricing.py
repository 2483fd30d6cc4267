"""What a plan costs to run, by the kernels. Verification has the last word on that too."""

from collections import OrderedDict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tep_runner.kernels.jit import specialised
from tep_runner.models.dispatch_lp import DispatchLp
from tep_runner.network.dc.kernels.data import UNDECIDED
from tep_runner.network.dc.kernels.opf import price_periods
from tep_runner.network.dc.states import StateSolver
from tep_runner.network.dc.workspace import bind_kernels
from tep_runner.problem.answers import Pricing
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan

# Periods x (buses + generators) in one pricing, which takes about a tenth of a microsecond for each.
_FIRST_CELLS, _MOST_CELLS = 30_000, 300_000
_REFINEMENT = 3
_OPENING_WORK = 150  # for each offer of a period: what the kernels leave uncounted
_FEWEST_MEANS = 8
_MOST_NUMBERS, _FEWEST_REMEMBERED = 8_000_000, 50
_NO_SAVING = np.zeros((0, 0))


class ActivePrices:
    """The operating cost of the periods that a solver holds."""

    def __init__(self, states: StateSolver) -> None:
        self.states, problem = states, states.problem
        self._unit = problem.fleet.dearest_per_mwh * problem.unit_mw
        self.failure_count = 0  # of the periods priced so far
        bind_kernels(states.workspace, is_pricing=True)
        slots, costs = states.periods.copy(), np.zeros(1)
        self._price = specialised(price_periods, states.pinned, slots, slots, costs, _NO_SAVING, _NO_SAVING)

    def cost(self, slots: Ints, circuits: Ints, saving: Floats = _NO_SAVING) -> float:
        """Of these slots, which are of one stage. Adds to `saving`, if that is given.

        What a period leaves unserved is charged at the dearest price, so that the cost has no cliff.
        """
        states, problem, periods = self.states, self.states.problem, self.states.periods[slots]
        weight, found = problem.weight[periods], np.zeros((2, len(slots)))
        self._price(states.pinned, slots, circuits, weight * self._unit, found, saving)
        states.effort.python_work += _OPENING_WORK * len(slots) * len(problem.fleet.offers.generator)
        cost_per_h = found.sum(axis=0) * self._unit + problem.least_cost_per_h[periods]
        self.failure_count += int((found[1] > 0).sum())
        if undecided := np.flatnonzero(found[1] == UNDECIDED).tolist():
            lp = DispatchLp(problem, states.effort, circuits)
            for at in undecided:
                all_shed = problem.fleet.dearest_per_mwh * np.abs(problem.load_mw[periods[at]]).sum()
                dispatch = lp.solve(int(periods[at]))
                cost_per_h[at] = dispatch.cost_per_h if dispatch.is_served else all_shed
                self.failure_count += not dispatch.is_served
        return float(weight @ cost_per_h)


class Pricer:
    """Exact where the search holds every period; else an estimate from weighted means of like hours."""

    def __init__(self, states: StateSolver) -> None:
        self._problem, self._effort = states.problem, states.effort
        self.priced_count = 0  # of networks, each for one stage
        self._by_network: OrderedDict[bytes, Pricing] = OrderedDict()
        self._by_plan: OrderedDict[Plan, Pricing] = OrderedDict()
        self._width = len(self._problem.timetable.given) * (
            self._problem.bus_count + len(self._problem.fleet)
        )
        self._mean_count = max(_FIRST_CELLS // self._width, _FEWEST_MEANS)
        self._is_estimate = not states.has_all_in_order
        self._prices = self._of_means() if self._is_estimate else ActivePrices(states)

    def knows(self, plan: Plan) -> bool:
        return plan in self._by_plan

    def of(self, plan: Plan) -> Pricing:
        return self._remembered(self._by_plan, plan, partial(self._of_stages, plan))

    def refine(self) -> bool:
        """Take more means from now on. False if that would not help, or would take too long."""
        count = self._mean_count
        if (
            not self._is_estimate
            or count >= self._problem.timetable.rows
            or _REFINEMENT * count * self._width > _MOST_CELLS
        ):
            return False
        self._mean_count *= _REFINEMENT
        self._prices = self._of_means()
        self._by_network.clear()
        self._by_plan.clear()
        return True

    def _of_means(self) -> ActivePrices:
        means = self._problem.averaged(self._mean_count)
        return ActivePrices(StateSolver(means, self._effort, periods=np.arange(means.period_count)))

    def _of_stages(self, plan: Plan) -> Pricing:
        stages = [
            self._remembered(
                self._by_network, bytes([stage, *circuits.tolist()]), partial(self._of_stage, stage, circuits)
            )
            for stage, circuits in enumerate(self._problem.circuits(plan))
        ]
        return Pricing(sum(each.cost for each in stages), np.stack([each.saving for each in stages], axis=1))

    def _of_stage(self, stage: int, circuits: Ints) -> Pricing:
        work, saving = self._prices.states.workspace, np.zeros((2, len(circuits)))
        slots, before = np.flatnonzero(work.grid.stage_of == stage).copy(), int(work.meter[0]["work"])
        cost = self._prices.cost(slots, circuits, saving)
        self._effort.python_work += (
            int(work.meter[0]["work"]) - before
        ) * self._is_estimate  # no one reads that meter
        self.priced_count += 1
        return Pricing(cost, saving)

    def _remembered(
        self, known: OrderedDict[Any, Pricing], key: object, price: Callable[[], Pricing]
    ) -> Pricing:
        if key not in known:
            known[key] = price()
            if len(known) > max(_MOST_NUMBERS // (2 * known[key].saving.size + 100), _FEWEST_REMEMBERED):
                known.popitem(last=False)
        known.move_to_end(key)
        return known[key]
