"""One operating state as the AC model takes it, and a way to run it."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.ac_data import AcBuses
from tep_runner.problem.arrays import Bools, Floats, Ints, Phasors
from tep_runner.problem.contingencies import State
from tep_runner.problem.fleet import Fleet
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.graph import islands
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


class Conditions(NamedTuple):
    state: State
    fleet: Fleet  # the plan's
    circuits: Ints  # in service, by corridor
    rating_mva: Floats  # of one circuit; inf: unlimited
    # By bus:
    buses: AcBuses
    load_mw: Floats
    least_mw: Floats  # of generation
    room_mw: Floats  # above that
    loss_room_mw: Floats  # above that again: with fixed dispatch, what may cover the losses
    min_mvar: Floats
    max_mvar: Floats
    shunt_limit_mvar: Floats  # of new compensation


class OperatingPoint(NamedTuple):
    """What a solver proposes. All else follows from it."""

    voltage_pu: Phasors  # 0 at a bus that is switched off
    shed_share: Floats  # of each bus's MW and MVAr
    link_mw: Floats  # by corridor


def conditions_of(problem: Problem, plan: Plan, state: State, shunt_mvar: Floats | None = None) -> Conditions:
    """Without `shunt_mvar`, by stage and bus, there is all the compensation that the problem allows."""
    fleet, periods = problem.equipped(plan).fleet, np.array([state.period])
    least_mw, intact_mw, outage_mw, free_mw, _ = (mw[0] for mw in fleet.ranges(periods))
    _, lost, lost_buses, _ = problem.contingencies[state.contingency]
    is_live, buses = (
        ~np.isin(np.arange(problem.bus_count), lost_buses),
        problem.timetable.ac_buses(state.period),
    )
    room_mw = intact_mw if state.is_intact else free_mw if lost else outage_mw
    is_running = ~np.isin(np.arange(len(fleet)), lost) & is_live[fleet.bus]
    shunt_mvar = shunt_limit_mvar(problem) if shunt_mvar is None else shunt_mvar
    by_generator = np.array(
        [least_mw, room_mw, loss_room_mw(problem, room_mw, free_mw), *fleet.reactive_mvar(state.period)]
    )
    least_mw, room_mw, cover_mw, min_mvar, max_mvar = fleet.by_bus(by_generator * is_running)
    return Conditions(
        state=state,
        fleet=fleet,
        circuits=problem.circuits_in(plan, state),
        rating_mva=full_load_mva(problem, periods, not state.is_intact).high_mw[0],
        buses=buses._replace(load_mvar=buses.load_mvar * is_live),
        load_mw=problem.timetable.load_mw(periods)[0] * is_live,
        least_mw=least_mw,
        room_mw=room_mw,
        loss_room_mw=cover_mw,
        min_mvar=min_mvar,
        max_mvar=max_mvar,
        shunt_limit_mvar=shunt_mvar[problem.stage_of[state.period]],
    )


def full_load_mva(problem: Problem, periods: Ints, is_emergency: bool) -> FlowLimits:
    """As `full_load_mw` by period, but here an angle limit is no limit on the flow."""
    mva = np.tile(
        problem.emergency_rating_mw if is_emergency else problem.system.corridors.rating_mw, (len(periods), 1)
    )
    mva[:, problem.ratings.hourly] *= problem.ratings.factors(periods)
    low_mw = problem.ratings.of_periods(periods, is_emergency).low_mw
    return FlowLimits(np.where(problem.is_link & (low_mw < 0) & np.isfinite(mva), -low_mw, mva), mva)


def shunt_limit_mvar(problem: Problem) -> Floats:
    """Of compensation, by stage and bus. A load bus is one with load in any period."""
    if problem.installed_mvar is not None:
        return problem.installed_mvar
    is_load = np.any([period.load_mw > 0 for period in problem.timetable.given], axis=0)
    most_mvar = np.where(is_load & problem.mode.has_shunts, problem.mode.shunt_max_mvar or np.inf, 0.0)
    return np.tile(most_mvar, (problem.stage_count, 1))


def loss_room_mw(problem: Problem, room_mw: Floats, free_mw: Floats) -> Floats:
    """By generator: up to its capacity or, where none is given, as much again as its dispatch."""
    return (free_mw - room_mw).clip(min=0) if problem.system.has_capacity else room_mw


def live_islands(problem: Problem, conditions: Conditions, joining: Bools) -> tuple[Ints, Bools]:
    """Each bus's synchronous island, and whether it is energised: one without demand or supply is not."""
    island = islands(problem.system, joining & ~problem.is_link)
    has_link = np.zeros(problem.bus_count, dtype=bool)
    has_link[problem.from_bus[joining & problem.is_link]] = has_link[
        problem.to_bus[joining & problem.is_link]
    ] = True
    net_mw = conditions.load_mw - conditions.least_mw
    supplies = (
        has_link
        | (conditions.room_mw + conditions.loss_room_mw > 0)
        | (net_mw < 0)
        | (conditions.least_mw > 0)
    )
    demands = has_link | (conditions.load_mw > 0) | (net_mw > 0) | (conditions.buses.load_mvar != 0)
    return island, ((np.bincount(island, supplies) > 0) & (np.bincount(island, demands) > 0))[island]
