"""The DC OPF of a cycle or, with limited corrective redispatch, its SCOPF. The reference for operating costs.

Without storage, a cycle is one period.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tep_runner.models import blocks, generation, storage
from tep_runner.models.effort import Effort
from tep_runner.models.program import Program
from tep_runner.models.state_lp import SheddingLp
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.fleet import Ranges
from tep_runner.problem.graph import islands
from tep_runner.problem.injections import Injections
from tep_runner.problem.problem import Problem

# From a period, outages of circuits, and the injections that hold after each, to the MW that each sheds.
Shedding = Callable[[int, Ints, Injections], Floats]

_OUTAGES_PER_ROUND = 3
_OUTAGES_KEPT = 10  # from one period to the next; with more, the LP starts afresh
_INTACT_FIRST = 1e3  # the weight of intact shedding against that of an outage
_LARGE_CYCLE_ROWS = 20_000  # past these, an interior-point method is sooner than the last cycle's basis
_PRICED = 1e-9
_PRICE_STEP = 1e-5  # of the unit of MW: well above HiGHS's tolerance
_MOST_PRICE_LPS = 200
_CHARGING_PRICE = 1e-6  # of the dearest output, so that no store works for nothing. It is not paid


class Dispatch(NamedTuple):
    """The cheapest way to run a period or, if its cycle fails, the one that leaves least unserved."""

    cost_per_h: float  # inf if the cycle fails
    unserved_mw: dict[int, float]  # by outage, for the states in the LP
    binding: list[int]  # the outages that shape the solution
    output_mw: Floats  # by unit of the fleet; a store's is negative while it charges
    flow_mw: Floats  # by corridor, intact
    lmp_per_mwh: Floats  # by bus
    charge_mw: Floats = np.zeros(0)  # by store
    stored_mwh: Floats = np.zeros(0)  # at the end of the period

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


@dataclass
class _Hour:
    """The place of one period in the LP. It moves on to a period of the next cycle."""

    period: int
    ranges: Ranges
    load_sign: Floats  # by bus
    states: dict[int, _State] = field(default_factory=dict)  # by outage
    taken: Ints = field(init=False)  # the columns of the offers
    charge: Ints = field(init=False)


class DispatchLp:
    """For one network and fleet. It holds the intact states, and takes in outages as they are violated."""

    def __init__(self, problem: Problem, effort: Effort, circuits: Ints) -> None:
        self._problem, self._effort, self._circuits = problem, effort, circuits
        self._single: SheddingLp | None = None
        self._solved: dict[int, Dispatch] = {}  # the last cycle's, where there is storage
        self._start(problem.timetable.cycle_of(0))

    def charge_to(self, effort: Effort) -> None:
        """From now on, its work counts there."""
        self._effort = self._program.effort = effort
        self._single = None

    def solve(self, period: int, shedding: Shedding | None = None) -> Dispatch:
        """`shedding` may be a faster way than this class's own, which is one LP for each outage."""
        if period in self._solved:
            return self._solved[period]
        cycle = self._problem.timetable.cycle_of(period)
        solved = dict(zip(cycle, self._solve_cycle(cycle, shedding or self._plain_shedding), strict=True))
        self._solved = solved if self._problem.has_storage else {}
        return solved[period]

    def _solve_cycle(self, cycle: range, shedding: Shedding) -> list[Dispatch]:
        self._move_to(cycle)
        is_served, is_new = True, True
        while True:
            is_solved = self._program.solve(by_interior_point=is_new and self._is_large_cycle)
            is_new = not is_solved
            if not is_solved:
                if not is_served:
                    return [self._hopeless(hour) for hour in self._hours]
                self._set_aim(is_served := False)
                continue
            values = self._program.values()
            violated = [
                (hour, each) for hour in self._hours for each in self._violated(hour, values, shedding)
            ]
            if not violated:
                return self._dispatches(values, is_served)
            for hour, outage in violated:
                self._add_state(hour, outage)
            self._set_aim(is_served)

    def lmps_of_one_more_mwh(self, lmp_per_mwh: Floats) -> Floats:
        """Without storage: from the prices of the period that was just solved and served.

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
        program, (hour,) = self._program, self._hours
        for outage, state in hour.states.items():
            load_mw = self._problem.injections.of(State(hour.period, outage)).load_mw + more_load_mw
            load_mw[list(self._problem.contingencies[outage].buses)] = 0.0
            program.set_row_bounds(state.balance.rows, load_mw, load_mw)
        unserved = np.concatenate([state.unserved for state in hour.states.values()])
        if not program.solve() or program.values()[unserved].max() > 0:
            return np.full(len(more_load_mw), np.nan)
        return self._prices(hour, program.row_duals())

    def _prices(self, hour: _Hour, duals: Floats) -> Floats:
        prices = np.array([duals[state.balance.rows] for state in hour.states.values()])
        for at, outage in enumerate(hour.states):
            prices[at, list(self._problem.contingencies[outage].buses)] = 0.0  # more load there is lost too
        return np.asarray(prices.sum(axis=0))

    def bound_per_h(self, period: int, outages: list[int]) -> float:
        """Without storage: the least cost with these outages and any that it holds. A lower bound, or inf."""
        self._move_to(range(period, period + 1))
        (hour,) = self._hours
        if missing := [outage for outage in outages if outage not in hour.states]:
            for outage in missing:
                self._add_state(hour, outage)
            self._set_aim(True)
        return self._least_cost_per_h(hour) + self._program.objective if self._program.solve() else np.inf

    def _start(self, cycle: range) -> None:
        problem = self._problem
        self._program = Program(self._effort, problem.fleet.dearest_output_per_mwh * problem.unit_mw)
        self._program.set_options(simplex_dual_edge_weight_strategy=1)
        self._hours = [_Hour(period, *self._ranges_and_signs(period)) for period in cycle]
        for hour in self._hours:
            self._add_state(hour, INTACT)
        self._stored = np.zeros((len(cycle), 0), dtype=np.int64)
        if problem.has_storage:
            charge = np.array([hour.charge for hour in self._hours])
            discharge = np.array([hour.taken[problem.fleet.store_offers] for hour in self._hours])
            self._stored = storage.add_cycle(self._program, problem, charge, discharge)
        self._is_large_cycle = len(cycle) > 1 and self._program.row_count > _LARGE_CYCLE_ROWS
        if self._is_large_cycle:  # steepest edge then takes a fifth of the iterations
            self._program.set_options(simplex_dual_edge_weight_strategy=2)
        self._set_aim(True)

    def _ranges_and_signs(self, period: int) -> tuple[Ranges, Floats]:
        load_mw = self._problem.injections.of(State(period)).load_mw
        return self._problem.fleet.ranges(np.array([period])), np.sign(load_mw)

    def _add_state(self, hour: _Hour, outage: int) -> None:
        program, problem, state = self._program, self._problem, State(hour.period, outage)
        circuits, injections, fleet = self._in_service(outage), problem.injections.of(state), problem.fleet
        angles, corrective = blocks.add_angles(program, problem), None
        flows = blocks.add_fixed_circuits(program, problem, problem.limits(state), circuits, angles)
        if outage == INTACT:
            charging = storage.add_charging(program, problem, hour.ranges.intact_mw[0, fleet.stores])
            balance = blocks.add_balance(program, problem, injections, [flows], 0.0, charging)
            hour.taken = generation.add_offers(
                program, problem, balance, fleet.offered_mw(hour.ranges)[0], 1.0
            )
            hour.charge = charging.columns
        else:
            balance = blocks.add_balance(program, problem, injections, [flows], 0.0)
            corrective = generation.add_corrective_redispatch(
                program, problem, balance, hour.taken, hour.ranges
            )
        unserved = program.add_columns(0.0, [0.0], unit=problem.unit_mw)
        shed_row = generation.add_unserved(program, balance, injections.load_mw, corrective, unserved)[0]
        hour.states[outage] = _State(flows, balance, corrective, unserved, int(shed_row))

    def _move_to(self, cycle: range) -> None:
        applies, hours = self._problem.contingencies.applies, self._hours
        is_cluttered = sum(len(hour.states) for hour in hours) > _OUTAGES_KEPT * len(hours)
        if is_cluttered or len(cycle) != len(hours) or (applies(cycle[0]) != applies(hours[0].period)).any():
            return self._start(cycle)
        for hour, period in zip(hours, cycle, strict=True):
            self._move_hour(hour, period)
        if not self._is_served or self._problem.has_storage:
            self._set_aim(True)

    def _move_hour(self, hour: _Hour, period: int) -> None:
        program, problem, (ranges, signs) = self._program, self._problem, self._ranges_and_signs(period)
        flipped = np.flatnonzero(signs != hour.load_sign).tolist()
        hour.period, hour.ranges, hour.load_sign = period, ranges, signs
        program.set_bounds(hour.taken, 0.0, problem.fleet.offered_mw(ranges)[0])
        if problem.has_storage:
            program.set_bounds(hour.charge, 0.0, ranges.intact_mw[0, problem.fleet.stores])
        for outage, state in hour.states.items():
            blocks.set_injections(program, state.balance, problem.injections.of(State(period, outage)))
            for bus in flipped:
                program.set_coefficient(state.shed_row, int(state.balance.shed[bus]), -signs[bus])
            if len(problem.ratings.hourly) > 0:
                limits_mw = np.array(problem.limits(State(period, outage))) * self._in_service(outage)
                program.set_bounds(state.flows.columns, *limits_mw[:, state.flows.corridors])
            if state.corrective is not None:
                program.set_bounds(state.corrective.output, 0.0, ranges.outage_mw[0])
                program.set_row_bounds(state.corrective.moves, -ranges.reach_mw[0], ranges.reach_mw[0])

    def _set_aim(self, is_served: bool) -> None:
        """The least cost with every state served, or else the least that is unserved."""
        program, fleet, self._is_served = self._program, self._problem.fleet, is_served
        for hour, share in zip(self._hours, self._shares(), strict=True):
            unserved = np.concatenate([state.unserved for state in hour.states.values()])
            weights = np.full(len(unserved), share * generation.SHEDDING_PRICE if is_served else 1.0)
            weights[0] *= 1.0 if is_served else _INTACT_FIRST
            program.set_bounds(unserved, 0.0, self._problem.tolerance_mw if is_served else np.inf)
            program.set_costs(unserved, weights * fleet.dearest_per_mwh)
            program.set_costs(hour.taken, share * fleet.offers.cost_per_mwh * is_served)
            program.set_costs(
                hour.charge, np.full(len(hour.charge), _CHARGING_PRICE * fleet.dearest_output_per_mwh)
            )

    def _shares(self) -> Floats:
        return self._problem.timetable.cost_shares(range(self._hours[0].period, self._hours[-1].period + 1))

    def _violated(self, hour: _Hour, values: Floats, shedding: Shedding) -> list[int]:
        problem = self._problem
        if not problem.mode.limits_redispatch:
            return []
        injections = problem.injections.corrective(
            hour.period, problem.fleet.by_generator(values[hour.taken])
        )
        for batch in problem.contingencies.corrected(hour.period, self._circuits):
            if len(waiting := np.setdiff1d(batch, list(hour.states))) > 0:
                shed_mw = shedding(hour.period, waiting, injections)
                worst = np.argsort(-shed_mw, kind="stable")[:_OUTAGES_PER_ROUND]
                if violated := waiting[worst[shed_mw[worst] > problem.noise_mw]].tolist():
                    return list(violated)
        return []

    def _plain_shedding(self, period: int, outages: Ints, injections: Injections) -> Floats:
        lp = self._single = self._single or SheddingLp(self._problem, self._effort)
        return np.array(
            [lp.shedding_mw(State(period, k), self._in_service(k), injections) for k in outages.tolist()]
        )

    def _in_service(self, outage: int) -> Ints:
        return self._problem.contingencies.circuits_left(self._circuits, outage)

    def _least_cost_per_h(self, hour: _Hour) -> float:
        return float(self._problem.fleet.least_cost_in(np.array([hour.period]), hour.ranges)[0])

    def _hopeless(self, hour: _Hour) -> Dispatch:
        problem, outages = self._problem, list(hour.states)
        unserved_mw = blocks.hopeless_mw(problem, problem.injections.of(State(hour.period)).load_mw)
        counts = (
            len(problem.fleet),
            problem.corridor_count,
            problem.bus_count,
            len(hour.charge),
            len(hour.charge),
        )
        return Dispatch(np.inf, {outages[-1]: unserved_mw}, outages[1:], *map(np.zeros, counts))

    def _dispatches(self, values: Floats, is_served: bool) -> list[Dispatch]:
        problem, duals = self._problem, self._program.row_duals()
        shares = self._shares() if is_served and problem.has_storage else np.ones(len(self._hours))
        found = [
            self._dispatch(hour, values, duals, share, is_served)._replace(stored_mwh=values[stored])
            for hour, share, stored in zip(self._hours, shares.tolist(), self._stored, strict=True)
        ]
        if not is_served and all(max(each.unserved_mw.values()) <= problem.tolerance_mw for each in found):
            found[-1].unserved_mw[list(self._hours[-1].states)[-1]] = problem.tolerance_mw + problem.noise_mw
        return found

    def _dispatch(
        self, hour: _Hour, values: Floats, duals: Floats, share: float, is_served: bool
    ) -> Dispatch:
        problem, fleet, states = self._problem, self._problem.fleet, hour.states
        unserved_mw = {outage: max(0.0, float(values[state.unserved[0]])) for outage, state in states.items()}
        cost_per_h = self._program.objective
        if is_served:  # HiGHS may pass a bound by its own tolerance
            unserved_mw = {outage: min(mw, problem.tolerance_mw) for outage, mw in unserved_mw.items()}
        if problem.has_storage:
            cost_per_h = generation.SHEDDING_PRICE * fleet.dearest_per_mwh * sum(unserved_mw.values())
            cost_per_h += float(fleet.offers.cost_per_mwh @ values[hour.taken])
        flow_mw, output_mw = np.zeros(problem.corridor_count), fleet.by_generator(values[hour.taken])
        flow_mw[states[INTACT].flows.corridors] = values[states[INTACT].flows.columns]
        output_mw[fleet.stores] -= values[hour.charge]
        return Dispatch(
            cost_per_h=self._least_cost_per_h(hour) + cost_per_h if is_served else np.inf,
            unserved_mw=unserved_mw,
            binding=[
                outage
                for outage, state in states.items()
                if state.corrective
                and np.abs(duals[state.balance.rows]).max() > _PRICED * fleet.dearest_per_mwh
            ],
            output_mw=hour.ranges.least_mw[0] + output_mw,
            flow_mw=flow_mw,
            lmp_per_mwh=self._prices(hour, duals) / (share or 1.0),
            charge_mw=values[hour.charge],
        )
