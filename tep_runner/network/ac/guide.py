"""Quicker stand-ins for the AC model: a fitted DC model, and the AC model with fractions of circuits."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tep_runner.network.ac.conditions import conditions_of
from tep_runner.network.ac.dc_fit import fitted_dc
from tep_runner.network.ac.equations import NewCircuits, StateModel
from tep_runner.network.ac.functions import Aim
from tep_runner.network.ac.program import Program, Start
from tep_runner.network.ac.solver import PointSolver
from tep_runner.network.analysis import Guide
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_GAP = 0.01
_FIRST_CIRCUITS = 0.3  # enough to start with every route open
_DEAREST = 100.0  # times the median circuit: more would make shedding look cheap


class AcGuide(Guide):
    def __init__(self, solver: PointSolver) -> None:
        self._solver, self._problem, self.first_twin = solver, solver.problem, solver.network.first_twin

    def plain_dc(self) -> Problem:
        return Problem(replace(self._problem.system, ac=None), self._problem.mode.in_dc())

    def fitted_dc(self, plan: Plan, caution: float, least_new: Ints) -> Problem:
        """At the plan's operating point under the highest load."""
        peak = State(int(self._problem.injections.load_mw.sum(axis=1).argmax()))
        point = self._solver.least_shedding(conditions_of(self._problem, plan, peak)).checked
        return fitted_dc(self._solver.network, point, caution, least_new)

    def relaxation(self, states: list[State]) -> Callable[[Plan, Ints, Floats], Floats]:
        return _Relaxation(self._solver, states).wanted


class _Relaxation:
    """Being local, it bounds nothing. Each solve starts from the last one."""

    def __init__(self, solver: PointSolver, states: list[State]) -> None:
        self._solver, self._states = solver, states
        self._start: Start | None = None

    def wanted(self, plan: Plan, room: Ints, cost: Floats) -> Floats:
        """The cheapest circuits that serve all the states. Of like corridors, the cheapest gets all."""
        network, wanted = self._solver.network, np.zeros(len(room))
        if len(chosen := network.cheapest_twins(cost, room > 0)) > 0:
            firsts = network.first_twin[chosen]
            price = (cost[chosen] / np.median(cost[chosen])).clip(1e-3, _DEAREST)
            build = partial(self._build, plan, firsts, network.merged(room)[firsts], price)
            solution, _ = self._solver.solve(build, Aim(enough=_GAP * price.min(), gap=_GAP), self._start)
            self._start = solution.start if solution.is_optimal else None
            wanted[chosen] = np.nan_to_num(solution.x[: len(chosen)])
        return wanted

    def _build(
        self, plan: Plan, corridors: Ints, room: Ints, price: Floats, program: Program
    ) -> list[StateModel]:
        problem, network = self._solver.problem, self._solver.network
        new = NewCircuits(corridors, program.add_columns("new", corridors, 0.0, room, price, _FIRST_CIRCUITS))
        return [
            StateModel(program, network, conditions_of(problem, plan, state), state, new=new)
            for state in self._states
        ]
