"""The generators table."""

from collections.abc import Mapping

import numpy as np

from tep_runner.formats.faults import quoted
from tep_runner.formats.tables.corridors import bus_numbers
from tep_runner.formats.tables.stages import Calendar
from tep_runner.formats.tables.table import Table
from tep_runner.problem.arrays import Ints
from tep_runner.problem.generators import CostCurve, Generators
from tep_runner.problem.system import Period

_LIKELY_CO2 = 5.0  # t/MWh


def read_generators(
    table: Table,
    index: Mapping[str, int],
    calendar: Calendar,
    periods: tuple[Period, ...],
    profile: Ints,
    curve_table: Table | None,
) -> Generators:
    names = table.labels("generator", required=False)
    curves = _read_curves(curve_table, set(names)) if curve_table else {}
    generators = Generators.plain(
        name=tuple(name or f"row {table.row_number(row)}" for row, name in enumerate(names)),
        bus=bus_numbers(table, "bus", index),
        capacity_mw=table.numbers("capacity_mw", empty=0, infinite=True),
        dispatch_mw=table.numbers("dispatch_mw", empty=0) if "dispatch_mw" in table.columns else None,
        min_mw=table.numbers("min_mw", empty=0),
        cost_per_mwh=table.numbers("cost_per_mwh", empty=0),
        curve=tuple(curves.get(name) for name in names),
        profile=profile,
        stage=calendar.stages(table, "stage", empty=0),
        scenario=tuple(table.labels("scenario", required=False)),
        project=tuple(table.labels("project", required=False)),
        co2_t_per_mwh=table.numbers("co2_t_per_mwh", empty=0),
    )
    table.warn(generators.co2_t_per_mwh > _LIKELY_CO2, "co2_t_per_mwh", "is far above coal's 1; is it in kg?")
    table.refuse(
        generators.capacity_mw < 0, "capacity_mw", "is negative; enter consumption under the buses' load_mw"
    )
    table.warn(
        generators.min_mw > generators.capacity_mw, "min_mw", "is above capacity_mw, which holds instead"
    )
    has_curve = np.array([curve is not None for curve in generators.curve], dtype=bool)
    table.refuse(
        has_curve & (generators.cost_per_mwh != 0), "cost_per_mwh", "is given beside a cost curve; keep one"
    )
    has_prices = generators.cost_per_mwh.any() or has_curve.any()
    for column, is_wanted in (("cost_per_mwh", ~has_curve & has_prices), ("capacity_mw", True)):
        is_blank = np.array([not cell for cell in table.labels(column, required=False)])
        table.warn(is_blank & is_wanted, column, "is empty and so taken as 0")
    if generators.dispatch_mw is not None:
        table.warn(
            generators.dispatch_mw < 0, "dispatch_mw", "is negative, and so consumption unless rescheduled"
        )
        table.warn(generators.dispatch_mw > generators.capacity_mw, "dispatch_mw", "is above capacity_mw")
    _check_periods(table, generators, periods)
    return generators


def _read_curves(table: Table, generators: set[str]) -> dict[str, CostCurve]:
    names = np.array(table.labels("generator"))
    output_mw, cost_per_h = table.numbers("output_mw"), table.numbers("cost_per_h")
    table.refuse(
        [name and name not in generators for name in names], "generator", "is not in the generators table"
    )
    curves, order = {}, np.lexsort((output_mw, names))
    for rows in np.split(order, np.flatnonzero(names[order][1:] != names[order][:-1]) + 1):
        name, curve = str(names[rows[0]]), CostCurve(output_mw[rows], cost_per_h[rows])
        if np.isnan([curve.output_mw, curve.cost_per_h]).any():
            continue
        if len(rows) < 2 or (np.diff(curve.output_mw) == 0).any():
            table.fault(
                rows[-1], "output_mw", f"{quoted(name)} needs two or more points, each at another output"
            )
        elif not curve.is_convex:
            table.fault(
                rows[-1],
                "cost_per_h",
                f"the price of {quoted(name)} falls as its output rises, which an LP cannot model",
            )
        else:
            curves[name] = curve
    return curves


def _check_periods(table: Table, generators: Generators, periods: tuple[Period, ...]) -> None:
    """A unit may have a row for each period, but not two for one: they would add up."""
    holds = (
        np.array([generators.present_in(period.stage, period.scenario) for period in periods])
        .reshape(len(periods), len(table))
        .T
    )
    for row in np.flatnonzero(~holds.any(axis=1)).tolist() if periods else ():
        known = generators.scenario[row] in {"", *(period.scenario for period in periods)}
        table.fault(
            row,
            "stage" if known else "scenario",
            "names a stage or scenario that the buses and scenarios tables lack",
        )
    rows_of: dict[tuple[str, int], list[int]] = {}
    for row, unit in enumerate(zip(generators.name, generators.bus.tolist(), strict=True)):
        earlier = rows_of.setdefault(unit, [])
        if clashes := [other for other in earlier if (holds[other] & holds[row]).any()]:
            table.fault(row, "generator", f"{quoted(unit[0])} repeats row {table.row_number(clashes[0])}")
        elif holds[row].any():
            earlier.append(row)
