"""What a plan costs to run, by the kernels' DC optimal power flow."""

import numpy as np

from tep_runner.models.dispatch_lp import DispatchLp
from tep_runner.network.dc.compiled import NO_ROWS, Kernels
from tep_runner.network.dc.kernels.data import UNDECIDED
from tep_runner.network.dc.kernels.opf import price_periods
from tep_runner.network.plant_worth import offered_by_projects, worth_in_periods
from tep_runner.network.pricer import Pricer, Pricing, pricing_cache
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan

# Periods x (buses + generators) in one pricing, which takes about a tenth of a microsecond for each.
_FIRST_CELLS, _MOST_CELLS = 30_000, 300_000
_REFINEMENT = 3
_OPENING_WORK = 150  # for each offer of a period: what the kernels leave uncounted
_FEWEST_HOURS = 8


class ActivePrices:
    """The operating cost of the active periods."""

    def __init__(self, kernels: Kernels) -> None:
        self.kernels, slots = kernels, kernels.periods.copy()
        self._price = kernels.bound(price_periods, slots, slots, np.zeros(1), *[NO_ROWS] * 3, prices=True)

    def cost(self, slots: Ints, circuits: Ints, saving: Floats = NO_ROWS) -> tuple[float, bool]:
        """Of these slots, which are of one stage, and whether all are served. Adds to any `saving`.

        What a period leaves unserved is charged at the dearest price, so that the cost has no cliff.
        """
        problem, effort, periods = self.kernels.problem, self.kernels.effort, self.kernels.periods[slots]
        weight = problem.weight[periods]
        found = np.zeros((2, len(slots)))
        unit = problem.fleet.dearest_per_mwh * problem.unit_mw
        prices = np.zeros((len(slots), problem.bus_count)) if problem.has_plants and len(saving) else NO_ROWS
        self._price(slots, circuits, weight * unit, found, saving, prices)
        if len(prices) > 0:
            lmp = -prices[:, self.kernels.workspace.grid.rank] * problem.fleet.dearest_per_mwh
            offered = offered_by_projects(problem, periods)
            saving += worth_in_periods(problem, offered, circuits, weight[:, None] * lmp, weight)
        effort.python_work += _OPENING_WORK * len(slots) * len(problem.fleet.offers.generator)
        cost_per_h = found.sum(axis=0) * unit + problem.fleet.least_cost_in(periods)
        is_served = not (found[1] > 0).any()
        if undecided := np.flatnonzero(found[1] == UNDECIDED).tolist():
            lp = DispatchLp(problem, effort, circuits)
            for at in undecided:
                all_shed = (
                    problem.fleet.dearest_per_mwh
                    * np.abs(problem.injections.of(State(periods[at])).load_mw).sum()
                )
                dispatch = lp.solve(int(periods[at]))
                cost_per_h[at] = dispatch.cost_per_h if dispatch.is_served else all_shed
                is_served &= dispatch.is_served
        return float(weight @ cost_per_h), is_served


class DcPricer(Pricer):
    """Exact where every period is active; else an estimate from representative hours."""

    def __init__(self, kernels: Kernels) -> None:
        super().__init__(problem := kernels.problem)
        self._effort, self._by_network = kernels.effort, pricing_cache(problem.corridor_count)
        self._width = len(problem.timetable.given) * (problem.bus_count + len(problem.fleet))
        self._hour_count = max(_FIRST_CELLS // self._width, _FEWEST_HOURS)
        self._is_estimate = not kernels.has_all_in_order
        self._prices = self._of_representative_hours() if self._is_estimate else ActivePrices(kernels)

    def refine(self) -> bool:
        is_coarse = self._is_estimate and self._hour_count < self.problem.timetable.rows
        if not is_coarse or _REFINEMENT * self._hour_count * self._width > _MOST_CELLS:
            return False
        self._hour_count *= _REFINEMENT
        self._prices = self._of_representative_hours()
        self._by_network.clear()
        self._by_plan.clear()
        return True

    def _of_representative_hours(self) -> ActivePrices:
        averaged = self.problem.averaged(self._hour_count)
        return ActivePrices(Kernels(averaged, self._effort, periods=np.arange(averaged.period_count)))

    def _priced(self, plan: Plan) -> Pricing:
        stages = [self._of_stage(plan, *each) for each in enumerate(self.problem.options.circuits(plan))]
        return Pricing(sum(each.cost for each in stages), np.stack([each.saving for each in stages], axis=1))

    def _of_stage(self, plan: Plan, stage: int, circuits: Ints) -> Pricing:
        plants = plan.built[stage, self.problem.fleet.projects]
        if (key := bytes([stage, *circuits.tolist(), *plants.tolist()])) not in self._by_network:
            kernels, saving = self._prices.kernels, np.zeros((2, len(circuits)))
            kernels.equip(plan)
            slots, before = np.flatnonzero(kernels.workspace.grid.stage_of == stage).copy(), kernels.work
            self._by_network[key] = Pricing(self._prices.cost(slots, circuits, saving)[0], saving)
            self._effort.python_work += (kernels.work - before) * self._is_estimate  # no one reads that meter
            self.priced_count += 1
        return self._by_network[key]
