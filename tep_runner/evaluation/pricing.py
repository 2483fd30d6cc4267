"""What a plan costs to run, by the kernels. Verification has the last word on that too."""

from collections import OrderedDict
from typing import NamedTuple

import numpy as np

from tep_runner.evaluation.kernels.jit import specialised
from tep_runner.evaluation.kernels.market import price_periods
from tep_runner.evaluation.states import StateSolver
from tep_runner.evaluation.workspace import link_kernels
from tep_runner.models.dispatch_lp import DispatchLp
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan

_CELLS_PER_PRICING = 30_000  # periods x (buses + generators): about a hundredth of a second
_OPENING_WORK = 150  # for each offer of a period: what the kernels leave uncounted
_FEWEST_MEANS = 8
_MOST_SAVINGS = 5_000_000  # numbers remembered
_NO_SAVING = np.zeros((0, 0))


class Pricing(NamedTuple):
    """In the user's money, discounted."""

    cost: float
    # To first order, by [a circuit more or one fewer in service, stage, corridor]. It tends to be too high.
    saving: Floats


class HeldPrices:
    """The operating cost of the periods that a solver holds."""

    def __init__(self, states: StateSolver) -> None:
        self.states, problem = states, states.problem
        self._unit = problem.fleet.dearest_per_mwh * problem.unit_mw
        link_kernels(states.workspace, is_pricing=True)
        places, costs = states.periods.copy(), np.zeros(1)
        self._price = specialised(price_periods, states.pinned, places, places, costs, costs, _NO_SAVING)

    def cost(self, places: Ints, circuits: Ints, saving: Floats = _NO_SAVING) -> float:
        """Of these places, which are of one stage. Adds to `saving`, if that is given."""
        states, problem, periods = self.states, self.states.problem, self.states.periods[places]
        weight, cost = problem.weight[periods], np.zeros(len(places))
        self._price(states.pinned, places, circuits, weight * self._unit, cost, saving)
        states.effort.python_work += _OPENING_WORK * len(places) * len(problem.fleet.offers.generator)
        cost_per_h = cost * self._unit + problem.least_cost_per_h[periods]
        if undecided := np.flatnonzero(np.isinf(cost)).tolist():
            lp = DispatchLp(problem, states.effort, circuits)
            for at in undecided:
                all_shed = problem.fleet.dearest_per_mwh * np.abs(problem.load_mw[periods[at]]).sum()
                dispatch = lp.solve(int(periods[at]))
                cost_per_h[at] = dispatch.cost_per_h if dispatch.is_served else all_shed
        return float(weight @ cost_per_h)


class Pricer:
    """Exact where the search holds every period; else an estimate from weighted means of like hours."""

    def __init__(self, states: StateSolver) -> None:
        problem = self._problem = states.problem
        if problem.timetable.is_sampled:
            width = len(problem.timetable.given) * (problem.bus_count + len(problem.fleet))
            means = problem.averaged(max(_CELLS_PER_PRICING // width, _FEWEST_MEANS))
            states = StateSolver(means, states.effort, periods=np.arange(means.period_count))
        self.states, self._prices = states, HeldPrices(states)
        self._by_network: OrderedDict[bytes, Pricing] = OrderedDict()

    def knows(self, plan: Plan) -> bool:
        return all(key in self._by_network for key in self._keys(plan))

    def of(self, plan: Plan) -> Pricing:
        stages = [self._of_stage(plan, stage, key) for stage, key in enumerate(self._keys(plan))]
        return Pricing(sum(each.cost for each in stages), np.stack([each.saving for each in stages], axis=1))

    def _keys(self, plan: Plan) -> list[bytes]:
        return [bytes([stage]) + built.astype(np.int8).tobytes() for stage, built in enumerate(plan.built)]

    def _of_stage(self, plan: Plan, stage: int, key: bytes) -> Pricing:
        problem, known = self._problem, self._by_network
        if key not in known:
            saving = np.zeros((2, problem.corridor_count))
            places = np.flatnonzero(self.states.workspace.grid.stage_of == stage).copy()
            known[key] = Pricing(self._prices.cost(places, problem.circuits(plan)[stage], saving), saving)
            if len(known) > max(_MOST_SAVINGS // (saving.size + 100), 2 * problem.stage_count):
                known.popitem(last=False)
        known.move_to_end(key)
        return known[key]
