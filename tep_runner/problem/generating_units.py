"""All that can supply a bus, each once: generators, stores, and load that may be lost at a price."""

from typing import Any, NamedTuple

import numpy as np

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.generators import NO_PROFILE, CostCurve, Generators
from tep_runner.problem.mode import Mode
from tep_runner.problem.storage import Storage
from tep_runner.problem.system import Period, System

GENERATOR, STORE, LOST_LOAD = range(3)
HUGE_MW = 1e15  # for Inf, which a factor of 0 would turn into nan


class GeneratingUnits(NamedTuple):
    name: tuple[str, ...]
    curve: tuple[CostCurve, ...]
    project: tuple[str, ...]
    bus: Ints
    kind: Ints
    profile: Ints
    co2_t_per_mwh: Floats
    # By period and unit, and 0 where it is absent:
    is_present: Bools
    capacity_mw: Floats
    dispatch_mw: Floats
    min_mw: Floats
    min_mvar: Floats
    max_mvar: Floats


def generating_units(system: System, mode: Mode, periods: tuple[Period, ...]) -> GeneratingUnits:
    """The generators table's, one for what each bus has of its own, the stores, and then the lost load."""
    parts = [_listed(system.generators, periods)] if system.generators else []
    parts.append(_of_buses(system, periods))
    parts += [_stores(system.storage, periods)] if system.storage else []
    parts += [_lost_load(system, periods, mode.value_of_lost_load)] if mode.value_of_lost_load else []
    columns: list[Any] = [
        sum(values, ()) if isinstance(values[0], tuple) else np.concatenate(values, axis=-1)
        for values in zip(*parts, strict=True)
    ]
    return GeneratingUnits(*columns)


def _listed(units: Generators, periods: tuple[Period, ...]) -> GeneratingUnits:
    """Rows with another price, profile, emission rate or project stay apart."""
    numbers = (each.tolist() for each in (units.bus, units.cost_per_mwh, units.profile, units.co2_t_per_mwh))
    keys = list(zip(units.name, units.project, *numbers, strict=True))
    number = {key: at for at, key in enumerate(dict.fromkeys(keys))}
    unit = np.array([number[key] for key in keys])
    rows = np.unique(unit, return_index=True)[1]
    presence = [units.present_in(each.stage, each.scenario) for each in periods]

    def by_period(mw: Floats) -> Floats:
        return np.array(
            [
                np.bincount(unit[present], mw[present].clip(-HUGE_MW, HUGE_MW), len(rows))
                for present in presence
            ],
            float,
        )

    return GeneratingUnits(
        name=tuple(units.name[row] for row in rows),
        curve=tuple(units.curve[row] or CostCurve.at_price(units.cost_per_mwh[row]) for row in rows),
        project=tuple(units.project[row] for row in rows),
        bus=units.bus[rows],
        kind=np.full(len(rows), GENERATOR),
        profile=units.profile[rows],
        co2_t_per_mwh=units.co2_t_per_mwh[rows],
        is_present=by_period(np.ones(len(units))) > 0,
        capacity_mw=by_period(units.capacity_mw),
        dispatch_mw=by_period(units.dispatch_or_zero_mw),
        min_mw=by_period(units.min_mw),
        min_mvar=by_period(units.min_mvar),
        max_mvar=by_period(units.max_mvar),
    )


def _plain(
    kind: int, names: tuple[str, ...], bus: Ints, price: Floats, capacity_mw: Floats
) -> GeneratingUnits:
    """Units that may run at their capacity in every mode."""
    zeros = np.zeros_like(capacity_mw)
    return GeneratingUnits(
        name=names,
        curve=tuple(map(CostCurve.at_price, price)),
        project=("",) * len(bus),
        bus=bus,
        kind=np.full(len(bus), kind),
        profile=np.full(len(bus), NO_PROFILE),
        co2_t_per_mwh=np.zeros(len(bus)),
        is_present=zeros == 0,
        capacity_mw=capacity_mw,
        dispatch_mw=capacity_mw,
        min_mw=zeros,
        min_mvar=zeros,
        max_mvar=zeros,
    )


def _of_buses(system: System, periods: tuple[Period, ...]) -> GeneratingUnits:
    dispatch_mw, capacity_mw = (mw.clip(max=HUGE_MW) for mw in system.own_generation_mw(periods))
    bus = np.flatnonzero(dispatch_mw.any(axis=0) | capacity_mw.any(axis=0))
    unlimited_mvar = np.where((dispatch_mw > 0) | (capacity_mw > 0), HUGE_MW, 0.0)[:, bus]
    names = tuple(f"at bus {system.buses[each]}" for each in bus)
    return _plain(GENERATOR, names, bus, np.zeros(len(bus)), capacity_mw[:, bus])._replace(
        dispatch_mw=dispatch_mw[:, bus], min_mvar=-unlimited_mvar, max_mvar=unlimited_mvar
    )


def _stores(stores: Storage, periods: tuple[Period, ...]) -> GeneratingUnits:
    """Their output is what they discharge."""
    is_present = np.array([np.isin(stores.stage, (0, each.stage + 1)) for each in periods])
    units = _plain(STORE, stores.name, stores.bus, stores.cost_per_mwh, stores.power_mw * is_present)
    return units._replace(project=stores.project)


def _lost_load(system: System, periods: tuple[Period, ...], cost_per_mwh: float) -> GeneratingUnits:
    """`Fleet` gives each the load of its bus, hour by hour, as its capacity."""
    bus = np.flatnonzero(np.any([each.load_mw for each in periods], axis=0))
    names = tuple(f"unserved at bus {system.buses[each]}" for each in bus)
    return _plain(LOST_LOAD, names, bus, np.full(len(bus), cost_per_mwh), np.zeros((len(periods), len(bus))))
