"""Whole cycles of a plan with storage, for a search or a study: whether they are served, and at what cost."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from tep_runner.models.dispatch_lp import Dispatch, DispatchLp
from tep_runner.models.effort import Effort
from tep_runner.network.dc.cycle_inputs import CycleInputs, InputStore
from tep_runner.network.dc.cycle_lp import Aim, CycleLp, CycleSolution, Undecided
from tep_runner.network.dc.shift_factors import ShiftFactors
from tep_runner.network.plant_worth import worth_in_periods
from tep_runner.problem.arrays import Floats
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_CHEAPEST, _LEAST_SHEDDING, _CHEAPEST_WITH_SHEDDING = Aim(True, False), Aim(False, True), Aim(True, True)
_TIDIEST = _CHEAPEST._replace(spares_stores=True)
_MOST_NUMBERS = 4_000_000  # in remembered answers
_SOLVE_WORK = 500_000  # what the Python around an LP takes


class CycleShedding(NamedTuple):
    shed_mw: float  # summed over its hours; 0 if it is served
    sensitivity_mw: Floats  # as in `Failure`


class CycleCost(NamedTuple):
    """In the user's money, discounted. Shedding is charged the dearest price, so there is no cliff."""

    cost: float
    saving: Floats  # by [a circuit more or one fewer, option]
    is_served: bool


class _Stage(NamedTuple):
    """What a plan has in service in one stage."""

    problem: Problem
    network: ShiftFactors
    key: bytes


class Cycles:
    """All the analyses of one model share it, and so its bases and what it has learnt of the year.

    The plain LP takes over where redispatch is limited, or where the quick one cannot decide.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._lp = problem, CycleLp(problem) if problem.has_storage else None
        self._inputs, self._stages = (
            InputStore(problem),
            LRUCache[tuple[Plan, int], _Stage](problem.stage_count),
        )
        self._networks = LRUCache[bytes, ShiftFactors](problem.stage_count + 1)
        self._plain_lps = LRUCache[bytes, DispatchLp](problem.stage_count)
        self._shedding = LRUCache[tuple[int, bytes], CycleShedding](
            _MOST_NUMBERS // (2 * problem.corridor_count + 50)
        )
        self.lately: dict[int, CycleCost] = {}  # by a cycle's first period, in the last pass over all cycles

    def shedding(self, plan: Plan, cycle: range, effort: Effort) -> CycleShedding:
        stage = self._stage(plan, cycle)
        if (key := (cycle[0], stage.key)) not in self._shedding:
            self._shedding[key] = self._least_shedding(stage, cycle, effort)
        return self._shedding[key]

    def cost(self, plan: Plan, cycle: range, effort: Effort) -> CycleCost:
        stage = self._stage(plan, cycle)
        problem, given = stage.problem, self._inputs.of(stage.problem, cycle)
        weight = problem.weight[cycle.start : cycle.stop]
        with suppress(Undecided):
            found = self._solve(stage, given, _CHEAPEST, effort)
            if found is None and self.shedding(plan, cycle, effort).shed_mw == 0:
                raise Undecided  # it needs the tolerance
            if nearest := found or self._solve(stage, given, _CHEAPEST_WITH_SHEDDING, effort):
                saving = _saving(stage, given, nearest)
                cost = weight @ given.least_cost_per_h + weight.max() * nearest.cost
                return CycleCost(float(cost), weight.max() * saving, found is not None)
        dispatches = self._by_plain_lp(stage, cycle, effort)
        if not dispatches[0].is_served:
            load_mw = np.abs(given.load_mw).sum(axis=1)
            all_shed = problem.fleet.dearest_per_mwh * weight @ load_mw
            return CycleCost(all_shed, np.zeros((2, problem.corridor_count)), False)
        price = weight[:, None] * [each.lmp_per_mwh for each in dispatches]
        saving = _plain_worth(stage, given, dispatches, price, weight)
        return CycleCost(float(weight @ [each.cost_per_h for each in dispatches]), saving, True)

    def dispatches(self, plan: Plan, cycle: range, effort: Effort) -> list[Dispatch]:
        """The cheapest or, if it fails, those that shed least. Their cost only says if it is inf."""
        stage, periods = self._stage(plan, cycle), np.array(cycle)
        fleet, shares = stage.problem.fleet, stage.problem.timetable.cost_shares(cycle)
        with suppress(Undecided):
            if found := self._solve(stage, self._inputs.of(stage.problem, cycle), _TIDIEST, effort):
                output_mw = fleet.ranges(periods).least_mw + list(map(fleet.by_generator, found.taken_mw))
                output_mw[:, fleet.stores] -= found.charge_mw
                price = found.price / np.where(shares > 0, shares, 1.0)[:, None]
                parts = zip(output_mw, found.flow_mw, price, found.charge_mw, found.stored_mwh, strict=True)
                return [Dispatch(0.0, {}, [], *each) for each in parts]
        return self._by_plain_lp(stage, cycle, effort)

    def _stage(self, plan: Plan, cycle: range) -> _Stage:
        if (where := (plan, stage := int(self._problem.stage_of[cycle.start]))) not in self._stages:
            problem, circuits = self._problem.equipped(plan), self._problem.options.circuits(plan)[stage]
            if (key := circuits.astype(np.int16).tobytes()) not in self._networks:
                self._networks[key] = ShiftFactors(problem, circuits)
            plants = np.append(stage, plan.built[stage, problem.fleet.projects]).astype(np.int16)
            self._stages[where] = _Stage(problem, self._networks[key], key + plants.tobytes())
        return self._stages[where]

    def _least_shedding(self, stage: _Stage, cycle: range, effort: Effort) -> CycleShedding:
        problem, given, nothing = stage.problem, self._inputs.of(stage.problem, cycle), np.zeros(len(cycle))
        with suppress(Undecided):
            found = self._solve(stage, given, _LEAST_SHEDDING, effort)
            if found and found.shed_mw.max() <= problem.tolerance_mw:
                return CycleShedding(0.0, nothing)
            if found and found.shed_mw.mean() > problem.tolerance_mw:
                return CycleShedding(float(found.shed_mw.sum()), _worth(stage, given, found, nothing))
        dispatches = self._by_plain_lp(stage, cycle, effort)
        if dispatches[0].is_served:
            return CycleShedding(0.0, nothing)
        price = np.array([each.lmp_per_mwh for each in dispatches])
        worth_mw = _plain_worth(stage, given, dispatches, price / (np.abs(price).max() or 1.0), nothing)
        return CycleShedding(sum(max(each.unserved_mw.values()) for each in dispatches), worth_mw)

    def _solve(self, stage: _Stage, given: CycleInputs, aim: Aim, effort: Effort) -> CycleSolution | None:
        problem, network = stage.problem, stage.network
        is_beyond = problem.mode.limits_redispatch or network.circuits[problem.limited_shifters].any()
        if self._lp is None or is_beyond or not network.is_regular:
            raise Undecided
        effort.python_work += _SOLVE_WORK
        return self._lp.solve(problem, network, given, aim, effort)

    def _by_plain_lp(self, stage: _Stage, cycle: range, effort: Effort) -> list[Dispatch]:
        if stage.key not in self._plain_lps:
            self._plain_lps[stage.key] = DispatchLp(stage.problem, effort, stage.network.circuits)
        lp = self._plain_lps[stage.key]
        lp.charge_to(effort)
        return [lp.solve(period) for period in cycle]


def _saving(stage: _Stage, given: CycleInputs, found: CycleSolution) -> Floats:
    """A little lost load sets prices that promise far more than its cost, which is all that can be saved."""
    fleet, shares = stage.problem.fleet, stage.problem.timetable.cost_shares(given.cycle)
    saving, is_lost = _worth(stage, given, found, shares), np.isin(fleet.offers.generator, fleet.lost_load)
    if (
        lost := shares @ (found.taken_mw[:, is_lost].sum(axis=1) + found.shed_mw) * fleet.dearest_per_mwh
    ) > 0:
        most = fleet.dearest_output_per_mwh * shares[:, None]
        mild = found._replace(
            price=found.price.clip(-most, most), limit_price=found.limit_price.clip(-2 * most, 2 * most)
        )
        saving[0] = np.minimum(saving[0], _worth(stage, given, mild, shares)[0].clip(min=0) + lost)
    return saving


def _worth(stage: _Stage, given: CycleInputs, found: CycleSolution, weight: Floats) -> Floats:
    of_circuits = stage.network.worth(found.price, found.angles_rad, given.limits, found.limit_price)
    return of_circuits + worth_in_periods(
        stage.problem, given.by_projects, stage.network.circuits, found.price, weight
    )


def _plain_worth(
    stage: _Stage, given: CycleInputs, dispatches: list[Dispatch], price: Floats, weight: Floats
) -> Floats:
    """A full corridor's rating is taken to be worth the difference in price across it."""
    problem, network, flow_mw = stage.problem, stage.network, np.array([each.flow_mw for each in dispatches])
    angles_rad = network.angles_rad((flow_mw * ~problem.is_link) @ network.incidence)
    is_full = np.abs(flow_mw) >= network.circuits * given.limits.rating_mw - problem.noise_mw
    of_circuits = network.worth(price, angles_rad, given.limits, (network.incidence @ price.T).T * is_full)
    return of_circuits + worth_in_periods(problem, given.by_projects, network.circuits, price, weight)
