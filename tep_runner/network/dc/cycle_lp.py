"""The search's LP of one cycle of hours with storage. The verification has another, and shares none of this.

It has no angles. Each flow is PTDF (g - d), and gets a row only in the hours in which it has been overloaded.
Those rows and the basis are kept for each cycle, so that the next plan mostly takes a few pivots.
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array, lil_array

from tep_runner.models.effort import Effort
from tep_runner.network.dc.cycle_inputs import CycleInputs
from tep_runner.network.dc.cycle_rows import ColumnEffects, NetworkRows, Rows
from tep_runner.network.dc.shift_factors import ShiftFactors
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.problem import Problem

_SPARE_ROWS = 24  # that do not bind, and are kept all the same
_CHARGING_PRICE = 1e-6  # of the dearest output
_STUCK_SECONDS = 5.0  # for each million entries, on top of one. HiGHS can loop for ever from a warm basis
_WORK_PER_ENTRY, _ENTRIES_PER_ITERATION = 60, 0.01
_Status = highspy.HighsModelStatus


class Undecided(Exception):
    """Only the plain LP can tell."""


class Aim(NamedTuple):
    """What the LP minimises."""

    is_priced: bool
    may_shed: bool  # at the dearest price if it `is_priced`, and else at 1
    spares_stores: bool = False  # a token price on charging, so that no store burns what is curtailed


class CycleSolution(NamedTuple):
    """By period. Money is weighted by the periods' `cost_shares`."""

    cost: float  # above that of the least outputs, with the shedding
    shed_mw: Floats
    taken_mw: Floats  # by offer
    charge_mw: Floats  # by store
    stored_mwh: Floats
    flow_mw: Floats  # by corridor
    angles_rad: Floats
    limit_price: Floats
    price: Floats  # by bus


class _Start(NamedTuple):
    watched: Ints  # the flows that have rows, as hour x corridors + corridor
    basis: Any
    size: tuple[int, int]  # the hours and islands that the basis is for


class CycleLp:
    """The columns of each hour are: offers, charge, stored energy, steered flows and, if it may, shedding."""

    def __init__(self, problem: Problem) -> None:
        fleet, self._unit_mw = problem.fleet, problem.unit_mw
        self._money = fleet.dearest_output_per_mwh * problem.unit_mw
        self._starts: dict[tuple[int, Aim], _Start] = {}  # by a cycle's first period; -1: the last one solved
        # Offers at one bus and price share a column, but for the stores'.
        store = np.zeros(len(fleet.offers.generator))
        store[fleet.store_offers] = 1 + np.arange(len(fleet.stores))
        keys = np.column_stack([store, fleet.bus[fleet.offers.generator], fleet.offers.cost_per_mwh])
        groups, group = np.unique(keys, axis=0, return_inverse=True)
        self._group, self._price = group.ravel(), groups[:, 2]
        self._by_group, self._group_starts = (
            np.argsort(self._group),
            np.searchsorted(np.sort(self._group), np.arange(len(groups))),
        )
        sizes = len(groups), len(fleet.stores), len(fleet.stores), len(problem.controlled), problem.bus_count
        self._offers, self._charge, self._stored, self._steered, self._shed = np.split(
            np.arange(sum(sizes)), np.cumsum(sizes)[:-1]
        )
        self._discharge = self._group[fleet.store_offers]
        injects = lil_array((problem.bus_count, sum(sizes)))  # MW by bus, for each MW of a column
        injects[groups[:, 1].astype(np.int64), self._offers] = 1.0
        injects[fleet.bus[fleet.stores], self._charge] = -1.0
        injects[problem.from_bus[problem.controlled], self._steered] = -1.0
        injects[problem.to_bus[problem.controlled], self._steered] = 1.0
        injects[np.arange(problem.bus_count), self._shed] = 1.0
        self._injects = {False: csc_array(injects)[:, : self._shed[0]], True: csc_array(injects)}
        self._known: dict[bool, ColumnEffects] = {}  # of the last network
        self._store_rows = lru_cache(4)(partial(self._rows_of_stores, problem))
        self._highs: Any = highspy.Highs()
        options: dict[str, Any] = {
            "output_flag": False,
            "threads": 1,
            "presolve": "off",
            "simplex_scale_strategy": 0,
        }
        for name, value in (options | {"simplex_dual_edge_weight_strategy": 1}).items():
            self._highs.setOptionValue(name, value)

    def solve(
        self, problem: Problem, network: ShiftFactors, given: CycleInputs, aim: Aim, effort: Effort
    ) -> CycleSolution | None:
        """For a problem that is equipped for the plan. None if there is no solution."""
        highs, (cycle, _, offered_mw, *_) = self._highs, given
        cost, lower, upper = self._columns(problem, network, given, aim)
        width, size = cost.shape[1], (len(cycle), int(network.island.max()) + 1)
        start = self._starts.get((cycle[0], aim)) or self._starts.get((-1, aim))
        start = (
            start
            if start and start.size[0] == len(cycle)
            else _Start(np.zeros(0, dtype=np.int64), None, size)
        )
        lines = NetworkRows(self._effects(problem, network, aim.may_shed), given)
        self._pass_model(
            cost,
            lower,
            upper,
            self._store_rows(len(cycle), width),
            lines.balances(),
            lines.limits(start.watched),
        )
        if start.basis is not None and start.size == size:
            highs.setBasis(start.basis)
        watched = start.watched
        while self._run(effort):
            solution = highs.getSolution()
            values = np.array(solution.col_value).reshape(len(cycle), width) * self._unit_mw
            angles_rad, flow_mw = lines.flows(values)
            if len(overloaded := lines.overloaded(flow_mw, watched)) == 0:
                break
            rows, watched = lines.limits(overloaded), np.append(watched, overloaded)
            highs.addRows(
                len(rows.lower), rows.lower, rows.upper, len(rows.value), rows.starts, rows.column, rows.value
            )
        else:
            self._starts[cycle[0], aim] = _Start(watched, highs.getBasis(), size)
            return None
        money = self._money if aim.is_priced else self._unit_mw
        duals = np.array(solution.row_dual)[len(cycle) * len(self._charge) :] * (money / self._unit_mw)
        price, limit_price = lines.prices(duals, watched)
        taken_share = values[:, self._offers] / (upper[:, self._offers] * self._unit_mw).clip(min=1e-300)
        found = CycleSolution(
            cost=highs.getObjectiveValue() * money,
            shed_mw=np.abs(values[:, self._shed[0] :]).sum(axis=1),
            taken_mw=offered_mw * taken_share.clip(0, 1)[:, self._group],
            charge_mw=values[:, self._charge],
            stored_mwh=values[:, self._stored],
            flow_mw=flow_mw,
            angles_rad=angles_rad,
            limit_price=limit_price,
            price=price,
        )
        watched = self._without_idle_rows(
            watched, lines.slack_mw(flow_mw).ravel()[watched] > 1e3 * problem.noise_mw
        )
        self._starts[cycle[0], aim] = self._starts[-1, aim] = _Start(watched, highs.getBasis(), size)
        return found

    def _effects(self, problem: Problem, network: ShiftFactors, may_shed: bool) -> ColumnEffects:
        if (known := self._known.get(may_shed)) is None or known.network is not network:
            known = self._known[may_shed] = ColumnEffects(
                problem, network, self._injects[may_shed], self._steered
            )
        return known

    def _columns(
        self, problem: Problem, network: ShiftFactors, given: CycleInputs, aim: Aim
    ) -> tuple[Floats, Floats, Floats]:
        """Their costs and bounds by hour, in the solver's units."""
        fleet, stores, steered = problem.fleet, problem.system.storage, problem.controlled
        cycle, load_mw, offered_mw, limits, *_ = given
        assert stores is not None
        cost, lower, upper = np.zeros((3, len(cycle), self._shed[0] + len(self._shed) * aim.may_shed))
        upper[:, self._offers] = np.add.reduceat(offered_mw[:, self._by_group], self._group_starts, axis=1)
        upper[:, self._charge] = upper[:, self._discharge]
        lower[:, self._stored], upper[:, self._stored] = fleet.reserve_mwh, stores.energy_mwh
        swing_mw, is_link = np.abs(network.weight * problem.max_shift_rad)[steered], problem.is_link[steered]
        lower[:, self._steered] = np.where(is_link, (network.circuits * limits.low_mw)[:, steered], -swing_mw)
        upper[:, self._steered] = np.where(is_link, (network.circuits * limits.high_mw)[:, steered], swing_mw)
        if aim.may_shed:
            lower[:, self._shed], upper[:, self._shed] = load_mw.clip(max=0), load_mw.clip(min=0)
            cost[:, self._shed] = np.sign(load_mw)
        if aim.is_priced:
            cost[:, self._shed[0] :] *= fleet.dearest_per_mwh
            cost[:, self._offers] = self._price
            cost[:, self._charge] = aim.spares_stores * _CHARGING_PRICE * fleet.dearest_output_per_mwh
            cost *= problem.timetable.cost_shares(cycle)[:, None] / fleet.dearest_output_per_mwh
        return cost, lower / self._unit_mw, upper / self._unit_mw

    def _rows_of_stores(self, problem: Problem, hours: int, width: int) -> Rows:
        """e - e before - hours (efficiency x charge - discharge) = 0."""
        stores, row_hours = problem.system.storage, problem.system.row_hours
        assert stores is not None
        first = width * np.arange(hours)[:, None]
        parts = [
            first + self._charge,
            first + self._discharge,
            first + self._stored,
            np.roll(first, 1) + self._stored,
        ]
        kept, ones = 4 if hours > 1 else 2, np.ones(len(stores))
        values = np.column_stack([-row_hours * stores.efficiency, row_hours * ones, ones, -ones])[:, :kept]
        zeros = np.zeros(hours * len(stores))
        columns = np.stack(parts[:kept], axis=2).ravel()
        return Rows(zeros, zeros, np.full(len(zeros), kept), columns, np.tile(values.ravel(), hours))

    def _pass_model(self, cost: Floats, lower: Floats, upper: Floats, *parts: Rows) -> None:
        rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
        sizes = cost.size, len(rows.lower), len(rows.value), int(highspy.MatrixFormat.kRowwise), 1, 0.0
        columns, matrix = (
            (each.ravel() for each in (cost, lower, upper)),
            (rows.starts, rows.column, rows.value),
        )
        status = self._highs.passModel(
            *sizes, *columns, rows.lower, rows.upper, *matrix, np.zeros(cost.size, np.int32)
        )
        if status == highspy.HighsStatus.kError:
            raise Undecided

    def _run(self, effort: Effort) -> bool:
        """False if it has no solution."""
        highs = self._highs
        effort.poll()
        highs.setOptionValue("time_limit", highs.getRunTime() + 1 + _STUCK_SECONDS * highs.getNumNz() / 1e6)
        highs.run()
        iterations = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        entries = highs.getNumNz() + 10 * highs.getNumCol() + 5_000
        effort.lp_solves += 1
        effort.python_work += int(_WORK_PER_ENTRY * entries * (1 + _ENTRIES_PER_ITERATION * iterations))
        if (status := highs.getModelStatus()) not in (_Status.kOptimal, _Status.kInfeasible):
            self._starts.clear()
            raise Undecided
        return bool(status == _Status.kOptimal)

    def _without_idle_rows(self, watched: Ints, is_idle: Bools) -> Ints:
        if is_idle.sum() <= _SPARE_ROWS + (~is_idle).sum():
            return watched
        rows = self._highs.getNumRow() - len(watched) + np.flatnonzero(is_idle)
        self._highs.deleteRows(len(rows), rows)
        return watched[~is_idle]
