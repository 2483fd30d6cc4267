"""Each generator once, from the rows that the tables have for it in various stages and scenarios."""

from typing import Any, NamedTuple

import numpy as np

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.generators import NO_PROFILE, CostCurve, Generators
from tep_runner.problem.system import Period, System

_HUGE_MW = 1e15  # for Inf, which a factor of 0 would turn into nan


class GeneratingUnits(NamedTuple):
    name: tuple[str, ...]
    curve: tuple[CostCurve, ...]
    bus: Ints
    profile: Ints
    # By period and generator, and 0 where it is absent:
    is_present: Bools
    capacity_mw: Floats
    dispatch_mw: Floats
    min_mw: Floats
    min_mvar: Floats
    max_mvar: Floats


def generating_units(system: System, periods: tuple[Period, ...]) -> GeneratingUnits:
    """The generators table's, then one for what each bus has of its own."""
    parts = [_listed(system.generators, periods)] if system.generators else []
    columns: list[Any] = [
        sum(values, ()) if isinstance(values[0], tuple) else np.concatenate(values, axis=-1)
        for values in zip(*parts, _of_buses(system, periods), strict=True)
    ]
    return GeneratingUnits(*columns)


def _listed(units: Generators, periods: tuple[Period, ...]) -> GeneratingUnits:
    """Rows with another price or profile stay apart."""
    keys = list(
        zip(units.name, units.bus.tolist(), units.cost_per_mwh.tolist(), units.profile.tolist(), strict=True)
    )
    number = {key: at for at, key in enumerate(dict.fromkeys(keys))}
    unit = np.array([number[key] for key in keys])
    rows = np.unique(unit, return_index=True)[1]
    presence = [units.present_in(each.stage, each.scenario) for each in periods]

    def by_period(mw: Floats) -> Floats:
        return np.array(
            [
                np.bincount(unit[present], mw[present].clip(-_HUGE_MW, _HUGE_MW), len(rows))
                for present in presence
            ],
            float,
        )

    return GeneratingUnits(
        name=tuple(units.name[row] for row in rows),
        curve=tuple(units.curve[row] or CostCurve.at_price(units.cost_per_mwh[row]) for row in rows),
        bus=units.bus[rows],
        profile=units.profile[rows],
        is_present=by_period(np.ones(len(units))) > 0,
        capacity_mw=by_period(units.capacity_mw),
        dispatch_mw=by_period(units.dispatch_or_zero_mw),
        min_mw=by_period(units.min_mw),
        min_mvar=by_period(units.min_mvar),
        max_mvar=by_period(units.max_mvar),
    )


def _of_buses(system: System, periods: tuple[Period, ...]) -> GeneratingUnits:
    dispatch_mw, capacity_mw = (mw.clip(max=_HUGE_MW) for mw in system.own_generation_mw(periods))
    bus = np.flatnonzero(dispatch_mw.any(axis=0) | capacity_mw.any(axis=0))
    unlimited_mvar = np.where((dispatch_mw > 0) | (capacity_mw > 0), _HUGE_MW, 0.0)[:, bus]
    return GeneratingUnits(
        name=tuple(f"at bus {system.buses[each]}" for each in bus),
        curve=(CostCurve.at_price(0.0),) * len(bus),
        bus=bus,
        profile=np.full(len(bus), NO_PROFILE),
        is_present=np.ones((len(periods), len(bus)), dtype=bool),
        capacity_mw=capacity_mw[:, bus],
        dispatch_mw=dispatch_mw[:, bus],
        min_mw=np.zeros((len(periods), len(bus))),
        min_mvar=-unlimited_mvar,
        max_mvar=unlimited_mvar,
    )
