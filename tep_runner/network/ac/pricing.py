"""What a plan costs in AC besides its circuits: its compensation, and its generation with the losses."""

import numpy as np

from tep_runner.network.ac.conditions import Conditions, conditions_of, loss_room_mw
from tep_runner.network.ac.shunts import ShuntSizer, shunt_cost
from tep_runner.network.ac.solver import Operated, PointSolver
from tep_runner.network.plant_worth import offered_by_projects, worth_in_periods
from tep_runner.network.pricer import Pricer, Pricing
from tep_runner.problem.arrays import Floats
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


class AcPricer(Pricer):
    def __init__(self, solver: PointSolver) -> None:
        super().__init__(solver.problem)
        self._solver, self._sizer = solver, ShuntSizer(solver) if solver.problem.sizes_shunts else None

    def _priced(self, plan: Plan) -> Pricing:
        problem, sizing = self.problem, self._sizer and self._sizer.sized(plan)
        cost = shunt_cost(problem, sizing.installed_mvar) if sizing else 0.0
        saving, of_plants = np.zeros(plan.added.shape), np.zeros((2, *plan.added.shape))
        for period in np.flatnonzero(problem.weight).tolist():
            stage, state, weight = problem.stage_of[period], State(period), problem.weight[period]
            found = cheapest(
                self._solver, conditions_of(problem, plan, state, sizing.installed_mvar if sizing else None)
            )
            cost += weight * cost_per_h(problem, found)
            saving[stage] += (
                weight * found.worth * problem.fleet.dearest_per_mwh * self._solver.network.base_mva
            )
            if problem.has_plants:
                price = weight * problem.fleet.dearest_per_mwh * np.nan_to_num(found.price.real)[None]
                circuits, offered = (
                    found.checked.conditions.circuits,
                    offered_by_projects(problem, np.array([period])),
                )
                of_plants[:, stage] += worth_in_periods(
                    problem.equipped(plan), offered, circuits, price, weight[None]
                )
        # Once sizes are fixed, the prices no longer show what a circuit would save of them.
        saving = sizing.saving if sizing else saving
        return Pricing(
            cost,
            np.array([saving, -saving]) + of_plants,
            problem.shunt_investment(sizing.installed_mvar if sizing else None),
        )


def cheapest(solver: PointSolver, conditions: Conditions) -> Operated:
    """Its prices are in the fleet's dearest price."""
    fleet = solver.problem.fleet
    return solver.cheapest(conditions, fleet.offers.cost_per_mwh / fleet.dearest_per_mwh)


def cost_per_h(problem: Problem, operated: Operated) -> float:
    """From the checked outputs. What is unserved is charged the dearest price, so there is no cliff."""
    cost = operated.checked.conditions.fleet.cost_per_h(
        operated.checked.conditions.state.period, above_least_mw(problem, operated)
    )
    return cost + (0.0 if operated.is_served else problem.fleet.dearest_per_mwh * operated.unserved)


def above_least_mw(problem: Problem, operated: Operated) -> Floats:
    """By generator, with nothing out: each bus's output, shared out in the order of its offers' prices."""
    fleet, given = operated.checked.conditions.fleet, operated.checked.conditions
    ranges = fleet.ranges(np.array([given.state.period]))
    offered_mw = fleet.offered_mw(ranges)[0]
    bus, price = fleet.bus[fleet.offers.generator], fleet.offers.cost_per_mwh
    # Offers of one bus and price share their output.
    levels, level = np.unique(np.column_stack([bus, price]), axis=0, return_inverse=True)
    level_bus, level_mw = levels[:, 0].astype(np.int64), np.bincount(level.ravel(), offered_mw)
    before_mw = level_mw.cumsum() - level_mw
    before_mw -= before_mw[np.searchsorted(level_bus, level_bus)]
    wanted_mw = (operated.checked.generation_mva.real - given.least_mw)[level_bus] - before_mw
    output_mw = fleet.by_generator(
        offered_mw * (wanted_mw / level_mw.clip(min=1e-12)).clip(0, 1)[level.ravel()]
    )
    # With fixed dispatch, what covers the losses comes on top.
    cover_mw = (operated.checked.generation_mva.real - given.least_mw - given.room_mw).clip(
        0.0, given.loss_room_mw
    )
    share = cover_mw / given.loss_room_mw.clip(min=1e-12)
    return np.asarray(
        output_mw + share[fleet.bus] * loss_room_mw(problem, ranges.intact_mw[0], ranges.free_mw[0])
    )
