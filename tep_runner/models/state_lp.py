"""Warm-started LPs of one operating state, which are moved from state to state and plan to plan."""

from dataclasses import dataclass

import numpy as np

from tep_runner.models import blocks
from tep_runner.models.any_plan import circuits_at_most, depends_on_plants, is_conditional, with_charging
from tep_runner.models.effort import Effort
from tep_runner.models.program import Program, Term
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.injections import Injections
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


@dataclass(frozen=True)
class Operation:
    """The least-shedding way to run one state."""

    shed_mw: Floats  # by bus
    generation_mw: Floats
    angle_rad: Floats
    price: Floats  # MW shed per extra MW of load at a bus: the dual of its balance
    flow_mw: Floats  # by corridor, all circuits together
    rating_price: Floats  # MW less shed per extra MW of a corridor's rating


class _StateLp:
    """The DC network, with optional extra flows each way on every corridor that ignore the voltage law."""

    def __init__(
        self, problem: Problem, program: Program, shed_cost: float, voltage_law: bool, extra_flows: bool
    ) -> None:
        self.problem, self.program, self._shed_cost = problem, program, shed_cost
        corridors = np.arange(problem.corridor_count)
        program.set_options(simplex_dual_edge_weight_strategy=1)  # Devex: nothing to rebuild after a change
        self._state, self._circuits = State(0), np.ones(problem.corridor_count, dtype=np.int64)
        self._angles = blocks.add_angles(program, problem)
        self._flows = blocks.add_flows(program, problem, problem.normal, corridors, self._circuits)
        self._voltage_law = (
            blocks.add_voltage_law(
                program, problem, self._angles, Term(1.0, self._flows.columns), corridors, 1
            )
            if voltage_law
            else None
        )
        self._angle_limits = blocks.add_angle_limits(program, problem, self._angles, corridors)
        self._extra = program.add_columns(
            0.0, np.zeros((2 if extra_flows else 0, problem.corridor_count)), unit=problem.unit_mw
        )
        self._has_extra = np.zeros(problem.corridor_count, dtype=bool)
        flows = [self._flows, *(blocks.Flows(columns, corridors) for columns in self._extra)]
        self._balance = blocks.add_balance(
            program, problem, problem.injections.of(self._state), flows, shed_cost
        )
        self._load_mw, self._is_as_given = problem.injections.load_mw[0], True

    def equip(self, plan: Plan) -> None:
        """From now on, with just the generators and stores of this plan."""
        problem, self.problem = self.problem, self.problem.equipped(plan)
        self._is_as_given &= problem is self.problem

    def _move_to(self, state: State, circuits: Ints, injections: Injections | None = None) -> None:
        problem, changed = self.problem, np.flatnonzero(circuits != self._circuits)
        if self._voltage_law is not None:
            lines = changed[~problem.is_link[changed]]
            self._reweigh(self._voltage_law[lines], lines, circuits[lines])
        if len(shifters := problem.limited_shifters):
            holds = (circuits[shifters] > 0) & (self._voltage_law is not None)
            range_rad = np.where(holds, problem.shifter_range_rad[:, shifters], [[-np.inf], [np.inf]])
            self.program.set_row_bounds(self._angle_limits, *range_rad)
        limits = problem.limits(state)
        is_as_given = injections is None and not problem.contingencies[state.contingency].changes_injections
        is_alike = state.period == self._state.period and limits is problem.limits(self._state)
        if not (is_alike and is_as_given and self._is_as_given):
            self._set_injections(problem.injections.of(state, injections))
            self._is_as_given, changed = is_as_given, np.arange(len(circuits))
        low_mw, high_mw = (circuits[changed] * limit_mw[changed] for limit_mw in limits)
        self.program.set_bounds(self._flows.columns[changed], low_mw, high_mw)
        self._state, self._circuits = state, circuits.copy()

    def _reweigh(self, rows: Ints, corridors: Ints, circuits: Ints) -> None:
        problem = self.problem
        weight = circuits * problem.susceptance[corridors]
        for term in blocks.angle_terms(problem, self._angles, corridors, -weight):
            for entry in zip(rows.tolist(), term.columns.tolist(), np.asarray(term.coefficient), strict=True):
                self.program.set_coefficient(*entry)
        if problem.shift_rad[corridors].any() or problem.max_shift_rad[corridors].any():
            self.program.set_row_bounds(rows, *blocks.voltage_law_range_mw(problem, corridors, circuits))

    def _set_injections(self, injections: Injections) -> None:
        self._load_mw = injections.load_mw
        blocks.set_injections(self.program, self._balance, injections)
        self.program.set_costs(self._balance.shed, self._shed_cost * np.sign(self._load_mw))

    def _allow_extra(self, circuits: Floats | Ints) -> None:
        low_mw, high_mw = self.problem.limits(self._state)
        self._has_extra = circuits > 0
        self.program.set_bounds(self._extra[0], 0.0, circuits * high_mw.clip(min=0))
        self.program.set_bounds(self._extra[1], circuits * low_mw.clip(max=0), 0.0)

    def _least_shedding_mw(self) -> float:
        if self.program.solve():
            return max(self.program.objective, 0.0)
        return blocks.hopeless_mw(self.problem, self._load_mw)

    def _operation(self) -> Operation | None:
        if not self.program.solve():
            return None
        values, prices = self.program.values(), np.abs(self.program.reduced_costs())
        extra_price = (prices[self._extra] * self._has_extra).max(axis=0, initial=0.0)
        return Operation(
            shed_mw=np.abs(values[self._balance.shed]),
            generation_mw=values[self._balance.generation],
            angle_rad=values[self._angles],
            price=self.program.row_duals()[self._balance.rows],
            flow_mw=values[self._flows.columns] + values[self._extra].sum(axis=0),
            rating_price=np.maximum(prices[self._flows.columns], extra_price),
        )


class SheddingLp(_StateLp):
    """The plain LP: the least load that a state must shed. The reference for every verdict."""

    def __init__(self, problem: Problem, effort: Effort) -> None:
        super().__init__(
            problem, Program(effort, problem.unit_mw), shed_cost=1.0, voltage_law=True, extra_flows=False
        )

    def shedding_mw(self, state: State, circuits: Ints, injections: Injections | None = None) -> float:
        """`circuits` are those in service, the outage already taken out. `injections` replace the state's."""
        self._move_to(state, circuits, injections)
        return self._least_shedding_mw()

    def operate(self, state: State, circuits: Ints, injections: Injections | None = None) -> Operation | None:
        """The full solution, or None if no dispatch at all keeps the flows within their limits."""
        self._move_to(state, circuits, injections)
        return self._operation()


class RelaxedSheddingLp(_StateLp):
    """The least shedding with fractions of new circuits that ignore the voltage law."""

    def __init__(self, problem: Problem, effort: Effort, voltage_law: bool) -> None:
        super().__init__(
            problem,
            Program(effort, problem.unit_mw),
            shed_cost=1.0,
            voltage_law=voltage_law,
            extra_flows=True,
        )

    def shedding_mw(self, state: State, circuits: Ints, new_circuits: Floats) -> float:
        self._move_to(state, circuits)
        self._allow_extra(new_circuits)
        return self._least_shedding_mw()

    def rules_out_all_plans(self, state: State) -> bool:
        """Whether the state sheds with every candidate built.

        Circuits that a plan may lack ignore the voltage law here, so they can do all that any plan's can.
        """
        existing, new_circuits = circuits_at_most(self.problem, state)
        if is_conditional(problem := self.problem, state) or depends_on_plants(problem, state):
            return False
        self._move_to(state, existing, with_charging(problem, state, problem.injections.of(state)))
        self._allow_extra(new_circuits)
        return self._least_shedding_mw() > problem.tolerance_mw

    def operate(self, state: State, circuits: Ints, new_circuits: Ints) -> Operation | None:
        self._move_to(state, circuits)
        self._allow_extra(new_circuits)
        return self._operation()


class ReinforcementLp(_StateLp):
    """The hybrid model of one state, or without the voltage law its transportation model."""

    def __init__(self, problem: Problem, effort: Effort, voltage_law: bool) -> None:
        super().__init__(
            problem, Program(effort), blocks.shedding_penalty(problem), voltage_law, extra_flows=True
        )

    def new_flow_mw(self, state: State, circuits: Ints, room: Ints, cost: Floats) -> Floats:
        """The flow on each corridor's new circuits in the cheapest fractional reinforcement."""
        self._move_to(state, circuits)
        self._allow_extra(room)
        cost_per_mw = cost.clip(max=blocks.MOST_COST) / self.problem.limits(state).rating_mw
        self.program.set_costs(self._extra, [cost_per_mw, -cost_per_mw])
        if not self.program.solve():
            return np.zeros(len(room))
        return np.abs(self.program.values()[self._extra].sum(axis=0))
