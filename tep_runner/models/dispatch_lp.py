"""A period's DC OPF or, with limited corrective redispatch, its SCOPF. The reference for operating costs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tep_runner.models import blocks, generation
from tep_runner.models.effort import Effort
from tep_runner.models.program import Program
from tep_runner.models.state_lp import SheddingLp
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.graph import islands
from tep_runner.problem.injections import Injections
from tep_runner.problem.problem import Problem

# From outages of circuits, and the injections that hold after each, to the MW that each sheds.
Shedding = Callable[[Ints, Injections], Floats]

_OUTAGES_PER_ROUND = 3
_OUTAGES_KEPT = 10  # from one period to the next; with more, the LP starts afresh
_INTACT_FIRST = 1e3  # the weight of intact shedding against that of an outage
_PRICED = 1e-9
_PRICE_STEP = 1e-5  # of the unit of MW: well above HiGHS's tolerance
_MOST_PRICE_LPS = 200


class Dispatch(NamedTuple):
    """The cheapest way to run a period or, if it fails, the one that leaves least unserved."""

    cost_per_h: float  # inf if it fails
    unserved_mw: dict[int, float]  # by outage, for the states in the LP
    binding: list[int]  # the outages that shape the solution
    output_mw: Floats  # by generator
    flow_mw: Floats  # by corridor, intact
    lmp_per_mwh: Floats  # by bus

    @property
    def is_served(self) -> bool:
        return self.cost_per_h < np.inf

    @property
    def worst_outage(self) -> int:
        return max(self.unserved_mw, key=self.unserved_mw.__getitem__)


class _State(NamedTuple):
    flows: blocks.Flows
    balance: blocks.Balance
    corrective: generation.Corrective | None
    unserved: Ints
    shed_row: int


class DispatchLp:
    """For one network. It holds the intact state, and takes in outages as they are violated."""

    def __init__(self, problem: Problem, effort: Effort, circuits: Ints) -> None:
        self._problem, self._effort, self._circuits = problem, effort, circuits
        self._single: SheddingLp | None = None
        self._start(0)

    def solve(self, period: int, shedding: Shedding | None = None) -> Dispatch:
        """`shedding` may be a faster way than this class's own, which is one LP for each outage."""
        problem = self._problem
        self._move_to(period)
        is_served = True
        while True:
            if not self._program.solve():
                if not is_served:
                    return self._hopeless()
                self._set_aim(is_served := False)
                continue
            values = self._program.values()
            above_least_mw = problem.fleet.by_generator(values[self._taken])
            violated = self._violated(above_least_mw, shedding or self._plain_shedding)
            if not violated:
                return self._dispatch(values, above_least_mw, is_served)
            for outage in violated:
                self._add_state(outage)
            self._set_aim(is_served)

    def lmps_of_one_more_mwh(self, lmp_per_mwh: Floats) -> Floats:
        """From the prices of the period that was just solved and served.

        Where a unit or a line is exactly full, a bus's dual may be the price of one MWh less. Such buses have
        different duals when all loads move a little one way and the other, and each gets an LP of its own.
        """
        problem = self._problem
        step_mw = _PRICE_STEP * problem.unit_mw
        moves_mw = step_mw * np.random.default_rng(0).uniform(0.5, 1.5, problem.bus_count)
        moves_mw *= self._is_supplied()
        above, below = self._prices_with(moves_mw), self._prices_with(-moves_mw)
        is_sure = np.isclose([above, below], lmp_per_mwh, rtol=0, atol=1e-6 * problem.fleet.dearest_per_mwh)
        # An LP that has no solution, as with less load than must run, says nothing.
        doubtful = np.flatnonzero(~(is_sure[0] & (is_sure[1] | np.isnan(below))) & (moves_mw > 0))
        prices = lmp_per_mwh.copy()
        for bus in doubtful[:_MOST_PRICE_LPS].tolist():
            own = self._prices_with(step_mw * (np.arange(problem.bus_count) == bus))[bus]
            prices[bus] = prices[bus] if np.isnan(own) else own
        return prices

    def _is_supplied(self) -> Bools:
        island = islands(self._problem.system, self._circuits > 0)
        return np.isin(island, island[self._problem.fleet.bus])

    def _prices_with(self, more_load_mw: Floats) -> Floats:
        """nan if that load cannot be served."""
        program = self._program
        for outage, state in self._states.items():
            load_mw = self._problem.injections.of(State(self._period, outage)).load_mw + more_load_mw
            load_mw[list(self._problem.contingencies[outage].buses)] = 0.0
            program.set_row_bounds(state.balance.rows, load_mw, load_mw)
        unserved = np.concatenate([state.unserved for state in self._states.values()])
        if not program.solve() or program.values()[unserved].max() > 0:
            return np.full(len(more_load_mw), np.nan)
        return self._prices(program.row_duals())

    def _prices(self, duals: Floats) -> Floats:
        prices = np.array([duals[state.balance.rows] for state in self._states.values()])
        for at, outage in enumerate(self._states):
            prices[at, list(self._problem.contingencies[outage].buses)] = 0.0  # more load there is lost too
        return np.asarray(prices.sum(axis=0))

    def bound_per_h(self, period: int, outages: list[int]) -> float:
        """The least cost with these outages and any that it holds already: a lower bound, or inf."""
        self._move_to(period)
        if missing := [outage for outage in outages if outage not in self._states]:
            for outage in missing:
                self._add_state(outage)
            self._set_aim(True)
        return (
            self._problem.fleet.least_cost_per_h[period] + self._program.objective
            if self._program.solve()
            else np.inf
        )

    def _start(self, period: int) -> None:
        problem = self._problem
        self._program = Program(self._effort, problem.fleet.dearest_per_mwh * problem.unit_mw)
        self._program.set_options(simplex_dual_edge_weight_strategy=1)
        self._period, self._ranges = period, problem.fleet.ranges(np.array([period]))
        self._states: dict[int, _State] = {}
        self._add_state(INTACT)
        self._set_aim(True)

    def _add_state(self, outage: int) -> None:
        program, problem, state = self._program, self._problem, State(self._period, outage)
        circuits, injections = self._in_service(outage), problem.injections.of(state)
        angles = blocks.add_angles(program, problem)
        flows = blocks.add_fixed_circuits(program, problem, problem.limits(state), circuits, angles)
        balance, corrective = blocks.add_balance(program, problem, injections, [flows], 0.0), None
        if outage == INTACT:
            offered_mw = problem.fleet.offered_mw(self._ranges)[0]
            self._taken: Ints = generation.add_offers(program, problem, balance, offered_mw, 1.0)
        else:
            corrective = generation.add_corrective_redispatch(
                program, problem, balance, self._taken, self._ranges
            )
        unserved = program.add_columns(0.0, [0.0], unit=problem.unit_mw)
        shed_row = generation.add_unserved(program, balance, injections.load_mw, corrective, unserved)[0]
        self._states[outage] = _State(flows, balance, corrective, unserved, int(shed_row))

    def _move_to(self, period: int) -> None:
        applies = self._problem.contingencies.applies
        if len(self._states) > _OUTAGES_KEPT or (applies(period) != applies(self._period)).any():
            return self._start(period)
        program, problem = self._program, self._problem
        signs = np.sign(problem.injections.load_mw[period])
        flipped = np.flatnonzero(signs != np.sign(problem.injections.load_mw[self._period])).tolist()
        self._period, self._ranges = period, problem.fleet.ranges(np.array([period]))
        program.set_bounds(self._taken, 0.0, problem.fleet.offered_mw(self._ranges)[0])
        for outage, state in self._states.items():
            blocks.set_injections(program, state.balance, problem.injections.of(State(period, outage)))
            for bus in flipped:
                program.set_coefficient(state.shed_row, int(state.balance.shed[bus]), -signs[bus])
            if state.corrective is not None:
                program.set_bounds(state.corrective.output, 0.0, self._ranges.outage_mw[0])
                program.set_row_bounds(
                    state.corrective.moves, -self._ranges.reach_mw[0], self._ranges.reach_mw[0]
                )
        if not self._is_served:
            self._set_aim(True)

    def _set_aim(self, is_served: bool) -> None:
        """The least cost with every state served, or else the least that is unserved."""
        program, fleet, self._is_served = self._program, self._problem.fleet, is_served
        unserved = np.concatenate([state.unserved for state in self._states.values()])
        weights = np.full(len(unserved), generation.SHEDDING_PRICE if is_served else 1.0)
        weights[0] *= 1.0 if is_served else _INTACT_FIRST
        program.set_bounds(unserved, 0.0, self._problem.tolerance_mw if is_served else np.inf)
        program.set_costs(unserved, weights * fleet.dearest_per_mwh)
        program.set_costs(self._taken, fleet.offers.cost_per_mwh * is_served)

    def _violated(self, above_least_mw: Floats, shedding: Shedding) -> list[int]:
        problem = self._problem
        if not problem.mode.limits_redispatch:
            return []
        injections = problem.injections.corrective(self._period, above_least_mw)
        for batch in problem.contingencies.corrected(self._period, self._circuits):
            if len(waiting := np.setdiff1d(batch, list(self._states))) > 0:
                shed_mw = shedding(waiting, injections)
                worst = np.argsort(-shed_mw, kind="stable")[:_OUTAGES_PER_ROUND]
                if violated := waiting[worst[shed_mw[worst] > problem.noise_mw]].tolist():
                    return list(violated)
        return []

    def _plain_shedding(self, outages: Ints, injections: Injections) -> Floats:
        lp = self._single = self._single or SheddingLp(self._problem, self._effort)
        return np.array(
            [
                lp.shedding_mw(State(self._period, k), self._in_service(k), injections)
                for k in outages.tolist()
            ]
        )

    def _in_service(self, outage: int) -> Ints:
        return self._problem.contingencies.circuits_left(self._circuits, outage)

    def _hopeless(self) -> Dispatch:
        problem, last = self._problem, list(self._states)[-1]
        unserved_mw = blocks.hopeless_mw(problem, problem.injections.load_mw[self._period])
        nothing = (
            np.zeros(count) for count in (len(problem.fleet), problem.corridor_count, problem.bus_count)
        )
        return Dispatch(np.inf, {last: unserved_mw}, list(self._states)[1:], *nothing)

    def _dispatch(self, values: Floats, above_least_mw: Floats, is_served: bool) -> Dispatch:
        problem, duals, states = self._problem, self._program.row_duals(), self._states
        unserved_mw = {outage: max(0.0, float(values[state.unserved[0]])) for outage, state in states.items()}
        if is_served:  # HiGHS may pass a bound by its own tolerance
            unserved_mw = {outage: min(mw, problem.tolerance_mw) for outage, mw in unserved_mw.items()}
        elif max(unserved_mw.values()) <= problem.tolerance_mw:
            unserved_mw[list(states)[-1]] = problem.tolerance_mw + problem.noise_mw
        flow_mw = np.zeros(problem.corridor_count)
        flow_mw[states[INTACT].flows.corridors] = values[states[INTACT].flows.columns]
        return Dispatch(
            cost_per_h=problem.fleet.least_cost_per_h[self._period] + self._program.objective
            if is_served
            else np.inf,
            unserved_mw=unserved_mw,
            binding=[
                outage
                for outage, state in states.items()
                if state.corrective
                and np.abs(duals[state.balance.rows]).max() > _PRICED * problem.fleet.dearest_per_mwh
            ],
            output_mw=self._ranges.least_mw[0] + above_least_mw,
            flow_mw=flow_mw,
            lmp_per_mwh=self._prices(duals),
        )
