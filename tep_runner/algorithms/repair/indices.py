"""Sensitivity indices: how attractive one more circuit is in each corridor, for one failing state."""

from functools import cached_property
from typing import Literal

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import spsolve

from tep_runner.algorithms.moves import Closed, reinforcement_cost, room_in_stage
from tep_runner.models.state_lp import Operation, ReinforcementLp
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.graph import islands
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.search import Search

IndexName = Literal["vgs", "garver", "least_effort", "min_shedding"]

_FICTITIOUS_CIRCUIT = 1e-4  # of a real one, in every corridor, so that the least-effort flow has no islands


class IndexLps:
    """Keeps the warm-started LPs behind the indices for the length of a search."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.hybrid_lp = ReinforcementLp(search.problem, search.effort, voltage_law=True)
        self.transportation_lp = ReinforcementLp(search.problem, search.effort, voltage_law=False)

    def at(self, plan: Plan, state: State, cost_noise: float, closed: Closed) -> "Indices":
        """The indices with log-normal noise on the costs, and no room in the `closed` corridors."""
        cost_factors = self.search.rng.lognormal(0, cost_noise, self.search.problem.corridor_count)
        return Indices(self, plan, state, cost_factors, closed)


class Indices:
    """Each index is a score per corridor; only a positive score recommends a circuit."""

    def __init__(self, lps: IndexLps, plan: Plan, state: State, cost_factors: Floats, closed: Closed) -> None:
        self._lps, self._search, self._plan, self._state = lps, lps.search, plan, state
        self._problem = problem = lps.search.problem.equipped(plan)
        self.stage = int(problem.stage_of[state.period])
        self.circuits = problem.circuits_in(plan, state)
        self.room = (
            room_in_stage(problem, plan, self.stage, closed) * problem.options.adds_circuit[self.stage]
        )
        self.cost = reinforcement_cost(problem, plan, self.stage) * cost_factors
        self.rating_mw = problem.limits(state).rating_mw

    def best(self, scores: Floats, count: int = 1) -> list[int]:
        """The corridors with room whose scores are highest."""
        scores = np.where(self.room > 0, scores, 0.0)
        top = np.argsort(-scores, kind="stable")[:count]
        return top[scores[top] > 1e-9 * scores.max()].tolist() if scores.max() > 1e-12 else []

    def rounded(self, flow_mw: Floats, rng: np.random.Generator) -> list[int]:
        """A corridor for each circuit that these flows need, rounded at random, with every new path whole."""
        wanted = flow_mw / self.rating_mw
        circuits = (wanted + rng.random(len(wanted))).astype(np.int64)
        needed = (wanted > 0) & ((self.circuits == 0) | (wanted == wanted.max()))
        return np.repeat(np.arange(len(wanted)), np.maximum(circuits, needed).clip(max=self.room)).tolist()

    def vgs(self) -> Floats:
        """Villasana, Garver and Salon: the flow on new circuits in the hybrid model."""
        return self._new_flow_mw(self._lps.hybrid_lp)

    def garver(self) -> Floats:
        """The flow on new circuits in the transportation model."""
        return self._new_flow_mw(self._lps.transportation_lp)

    def least_effort(self) -> Floats:
        """Monticelli: susceptance x (angle across)^2 per unit cost, in a power flow without limits."""
        self._search.spend(1)
        problem, susceptance = self._problem, np.abs(self._problem.susceptance)
        load_mw, generation_mw = problem.injections.of(self._state)
        injection_mw = (
            generation_mw * float(load_mw.sum() / max(generation_mw.sum(), problem.noise_mw)) - load_mw
        )
        angle = _angles(problem, susceptance * (self.circuits + _FICTITIOUS_CIRCUIT), injection_mw)
        across = self._across(angle)
        # A circuit helps only where the limit binds; elsewhere the index would favour long idle lines.
        strained = np.abs(across) * susceptance > 0.9 * self.rating_mw
        return strained * susceptance * across**2 / self.cost

    def min_shedding(self) -> Floats:
        """Pereira and Pinto: the fall in shedding per unit cost, to first order, from one more circuit."""
        sensitivity_mw = (
            self.susceptance_dual() * self._problem.susceptance + self.rating_dual() * self.rating_mw
        )
        if self.operation is not None:
            joins_islands = (self._across(self.island) != 0) | self._problem.is_link
            sensitivity_mw[joins_islands] = (np.abs(self._across(self.operation.price)) * self.rating_mw)[
                joins_islands
            ]
        return sensitivity_mw / self.cost

    def susceptance_dual(self) -> Floats:
        """The price difference times the angle difference, inside islands."""
        if self.operation is None:
            return np.zeros_like(self.cost)
        across = self._across(self.operation.angle_rad) - self._problem.shift_rad
        return -self._across(self.operation.price) * across * (self._across(self.island) == 0)

    def rating_dual(self) -> Floats:
        """The dual of the flow limit."""
        if self.operation is None:
            return np.zeros_like(self.cost)
        return self.operation.rating_price * (self.circuits > 0)

    def at_shedding_buses(self) -> Floats:
        """The shedding at a corridor's ends that one circuit could carry, per unit cost."""
        if self.operation is None:
            return np.zeros_like(self.cost)
        shed_mw = self.operation.shed_mw
        at_ends_mw = np.maximum(shed_mw[self._problem.from_bus], shed_mw[self._problem.to_bus])
        return np.minimum(at_ends_mw, self.rating_mw) / self.cost

    @cached_property
    def operation(self) -> Operation | None:
        offers_lps = self._search.evaluator.model.offers_lps
        self._search.spend(int(offers_lps))
        return self._search.analysis.solved_lp(self._plan, self._state) if offers_lps else None

    @cached_property
    def island(self) -> Ints:
        return islands(self._problem.system, self.circuits > 0)

    def _new_flow_mw(self, lp: ReinforcementLp) -> Floats:
        self._search.spend(1)
        lp.equip(self._plan)
        flow_mw = lp.new_flow_mw(self._state, self.circuits, self.room, self.cost)
        return np.where(flow_mw > self._problem.noise_mw, flow_mw, 0.0)

    def _across(self, by_bus: Floats | Ints) -> Floats:
        return (by_bus[self._problem.from_bus] - by_bus[self._problem.to_bus]).astype(float)


def _angles(problem: Problem, weight: Floats, injection_mw: Floats) -> Floats:
    start, end, buses = problem.from_bus, problem.to_bus, np.arange(problem.bus_count)
    leak = np.full(
        len(buses), 1e-6 * weight[weight > 0].min(initial=1e6)
    )  # to earth at every bus, in place of a reference
    entries = np.concatenate([weight, weight, -weight, -weight, leak + 1e-13 * weight.max()])
    where = np.concatenate([start, end, start, end, buses]), np.concatenate([start, end, end, start, buses])
    return spsolve(csc_array((entries, where)), injection_mw)
