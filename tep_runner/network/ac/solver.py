"""Operating points of one state, or of several together. The solver is local, so it gets several starts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from cachetools import FIFOCache

from tep_runner.models.effort import Effort
from tep_runner.network.ac.check import CheckedPoint
from tep_runner.network.ac.conditions import Conditions, OperatingPoint
from tep_runner.network.ac.equations import SHEDDING_COST, StateModel
from tep_runner.network.ac.functions import Aim
from tep_runner.network.ac.network import Network
from tep_runner.network.ac.program import Program, Solution, Start, solver_library
from tep_runner.problem.arrays import Floats, Phasors
from tep_runner.problem.contingencies import State
from tep_runner.problem.problem import Problem

_MOST_START_BUSES = 200_000  # over the states whose last served points are kept: some 50 MB
_ROUGH_GAP = 0.02
_DOUBTFUL = 100  # times the tolerance: so near a miss gets every start


class Operated(NamedTuple):
    """A state as the solver runs it. Prices are in the program's cost for a p.u."""

    checked: CheckedPoint
    price: Phasors  # by bus, of MW and MVAr
    worth: Floats  # of one more circuit, by corridor
    limit_price: Floats  # by corridor

    @property
    def unserved(self) -> float:
        return self.checked.unserved

    @property
    def is_served(self) -> bool:
        return self.unserved <= self.checked.problem.tolerance_mw


class PointSolver:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        solver_library()
        self.problem, self.effort, self.network = problem, effort, Network(problem)
        self._starts = FIFOCache[State, Start](1 + _MOST_START_BUSES // problem.bus_count)

    def least_shedding(self, conditions: Conditions, is_thorough: bool = False) -> Operated:
        """Unless `is_thorough`, the first clear failure is believed, and its size is rough."""
        problem, state = self.problem, conditions.state
        enough = 0.5 * SHEDDING_COST * problem.tolerance_mw / self.network.base_mva
        aim, best = Aim(enough, 0.0 if is_thorough else _ROUGH_GAP), None
        near = self._starts.get(state) or self._starts.get(State(state.period))
        attempts = [(aim._replace(tries_power_flow=True), near)] * bool(near)
        for each, start in [*attempts, (aim, None), (aim._replace(is_cautious=True), None)]:
            solution, (found,) = self.solve(partial(self._alone, conditions, 0.0), each, start)
            best = found if best is None or found.unserved < best.unserved else best
            if found.is_served:
                self._starts[state] = solution.start
            is_clear = solution.is_optimal and _DOUBTFUL * problem.tolerance_mw < found.unserved < np.inf
            if best.is_served or (is_clear and not (is_thorough and start)):
                break
        assert best is not None
        return best if best.unserved < np.inf else self._switched_off(conditions)

    def cheapest(self, conditions: Conditions, output_cost: Floats | float) -> Operated:
        """If no cheapest point that serves the state is found, one that sheds least."""
        for aim in (Aim(), Aim(is_cautious=True)):
            solution, (found,) = self.solve(partial(self._alone, conditions, output_cost), aim)
            if found.is_served:
                return found
            if solution.is_optimal:
                break
        found = self.least_shedding(conditions, is_thorough=True)
        return found._replace(price=np.full_like(found.price, np.nan), worth=np.zeros_like(found.worth))

    def least_losses(self, conditions: Conditions) -> Operated:
        return self.cheapest(conditions, 1.0)

    def solve(
        self, build: Callable[[Program], list[StateModel]], aim: Aim, start: Start | None = None
    ) -> tuple[Solution, list[Operated]]:
        """Again and again, until no state breaks a limit that the program lacked."""
        while True:
            models = build(program := Program())
            solution = program.solve(self.effort, aim, start)
            points = [CheckedPoint(self.problem, each.conditions, each.point(solution)) for each in models]
            if not sum(map(self.network.watch_broken_limits, points)):
                return solution, [
                    self._operated(solution, *each) for each in zip(models, points, strict=True)
                ]
            start = start if aim.tries_power_flow else start and solution.start

    def _alone(
        self, conditions: Conditions, output_cost: Floats | float, program: Program
    ) -> list[StateModel]:
        return [StateModel(program, self.network, conditions, output_cost=output_cost)]

    def _operated(self, solution: Solution, model: StateModel, checked: CheckedPoint) -> Operated:
        price = model.prices(solution)
        return Operated(
            checked, price, self.network.worth(checked, price, model.island), model.limit_prices(solution)
        )

    def _switched_off(self, conditions: Conditions) -> Operated:
        """The point that every state has."""
        dark, idle = np.zeros(self.problem.bus_count, dtype=complex), np.zeros(self.problem.corridor_count)
        point = OperatingPoint(dark, np.ones(len(dark)), idle)
        return Operated(CheckedPoint(self.problem, conditions, point), dark, idle, idle)
