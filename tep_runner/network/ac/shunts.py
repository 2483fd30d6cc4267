"""The least compensation with which a plan serves all its states. It is switched as each state needs."""

from functools import partial
from typing import NamedTuple

import numpy as np

from tep_runner.network.ac.conditions import conditions_of, shunt_limit_mvar
from tep_runner.network.ac.equations import StateModel
from tep_runner.network.ac.functions import Aim
from tep_runner.network.ac.program import Program
from tep_runner.network.ac.solver import PointSolver
from tep_runner.problem.arrays import Floats
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_MOST_BUSES = 1_500  # over the states of one program, for those that bind and again for those with prices
_STEP_MVAR = 0.01  # sizes are rounded up to it, which also leaves their states some room
_NOISE_STEPS = 0.01
_LEAST_COST = 1e-4  # of free shunts beside generation, so that they still have a size
_MOST_TRIES = 4  # for one state


class Sizing(NamedTuple):
    installed_mvar: Floats  # by stage and bus
    saving: Floats  # of one more circuit, in the user's money, by stage and corridor
    serves_all: bool


def shunt_cost(problem: Problem, installed_mvar: Floats) -> float:
    """Of the compensation that is in service, by stage and bus."""
    return float(problem.discount @ problem.shunt_investment(installed_mvar))


class ShuntSizer:
    """States that lack compensation join one program, in which they share it."""

    def __init__(self, solver: PointSolver, is_thorough: bool = False) -> None:
        self._solver, self._is_thorough = solver, is_thorough
        problem = self._problem = solver.problem
        self._limit_mvar = shunt_limit_mvar(problem)
        self._most_states = max(_MOST_BUSES // problem.bus_count, 1)
        self._likely: list[State] = []  # what bound the last plan
        # Generation costs count in an even sample of the periods, which stands for them all.
        periods = np.flatnonzero(problem.weight)
        sample = periods[:: 1 + (len(periods) - 1) // self._most_states or 1]
        weights = problem.weight[sample] * problem.weight.sum() / (problem.weight[sample].sum() or 1.0)
        self._weight = {
            State(period): weight for period, weight in zip(sample.tolist(), weights.tolist(), strict=True)
        }
        # The money for a MW or a MVAr that has a cost of 1 in the program.
        self._money = (
            max(problem.mode.shunt_cost or 0.0, weights.max(initial=0.0) * problem.fleet.dearest_per_mwh)
            or 1.0
        )

    def sized(self, plan: Plan) -> Sizing:
        problem, binding = self._problem, list[State]()
        floor_mvar, tries = np.zeros((problem.stage_count, problem.bus_count)), dict[State, int]()
        sizing = self._shared(plan, [], floor_mvar)
        states = sorted(problem.states(plan), key=lambda each: each not in self._likely)
        at = served_count = 0
        while served_count < len(states):
            state = states[at % len(states)]
            if self._serves(plan, state, sizing.installed_mvar):
                at, served_count = at + 1, served_count + 1
                continue
            tries[state], served_count = tries.get(state, 0) + 1, 0
            if tries[state] > _MOST_TRIES or not self._serves(plan, state, self._limit_mvar):
                return sizing._replace(serves_all=False)
            if len(binding) == self._most_states or state in binding:
                floor_mvar, binding = sizing.installed_mvar * 1.02 ** (state in binding), []
            binding.append(state)
            sizing = self._shared(plan, binding, floor_mvar)
        self._likely = list(tries)
        return sizing

    def _serves(self, plan: Plan, state: State, shunt_mvar: Floats) -> bool:
        conditions = conditions_of(self._problem, plan, state, shunt_mvar)
        return self._solver.least_shedding(conditions, self._is_thorough).is_served

    def _shared(self, plan: Plan, binding: list[State], floor_mvar: Floats) -> Sizing:
        problem, base_mva = self._problem, self._solver.network.base_mva
        states, saving = list(dict.fromkeys([*binding, *self._weight])), np.zeros(problem.circuit_cost.shape)
        if not states:
            return Sizing(floor_mvar, saving, True)
        for aim in (Aim(), Aim(is_cautious=True)):
            solution, operated = self._solver.solve(partial(self._build, plan, states, floor_mvar), aim)
            if solution.is_optimal:
                break
        installed_mvar, step_mvar = floor_mvar.copy(), _STEP_MVAR * problem.unit_mw
        for state, each in zip(states, operated, strict=True):
            stage, checked = problem.stage_of[state.period], each.checked
            wanted_mvar = np.nan_to_num(checked.generation_mva.imag - checked.conditions.max_mvar)
            installed_mvar[stage] = np.maximum(installed_mvar[stage], wanted_mvar)
            saving[stage] += np.nan_to_num(each.worth) * base_mva * self._money
        installed_mvar = np.ceil(installed_mvar / step_mvar - _NOISE_STEPS) * step_mvar
        return Sizing(np.maximum.accumulate(installed_mvar).clip(0.0, self._limit_mvar), saving, True)

    def _build(
        self, plan: Plan, states: list[State], floor_mvar: Floats, program: Program
    ) -> list[StateModel]:
        problem, network = self._problem, self._solver.network
        buses, models = np.flatnonzero(self._limit_mvar[-1]), []
        cost = max((problem.mode.shunt_cost or 0.0) / self._money, _LEAST_COST if self._weight else 1.0)
        added = [
            program.add_columns(("added", stage), buses, 0.0, np.inf, cost * discount)
            for stage, discount in enumerate(problem.discount.tolist())
        ]
        for state in states:
            stage, weight = int(problem.stage_of[state.period]), self._weight.get(state, 0.0)
            output_cost = weight and weight * problem.fleet.offers.cost_per_mwh / self._money
            conditions = conditions_of(problem, plan, state)
            models.append(model := StateModel(program, network, conditions, state, output_cost))
            at = model.compensated
            rows = program.add_rows(len(at), -np.inf, floor_mvar[stage, at] / network.base_mva)
            program.add_terms(rows, model.shunt_output)
            for columns in added[: stage + 1]:
                program.add_terms(rows, columns[np.searchsorted(buses, at)], -1.0)
        return models
