"""What draws or gives power at a bus, as in pandapower's DC power flow, and what generating it costs."""

from collections.abc import Callable
from math import inf

import numpy as np

from tep_runner.formats.ledger import Record
from tep_runner.formats.tools.builder import piecewise_cost, polynomial_cost
from tep_runner.formats.tools.pandapower.elements import Elements


def _scaled_mw(record: Record, base_kv: float) -> float:
    return record.number("p_mw") * record.number("scaling", 1)


def _storage_mw(record: Record, base_kv: float) -> float:
    record.note("the operation of storage, which stays at its p_mw")
    return _scaled_mw(record, base_kv)


def _three_phase_mw(record: Record, base_kv: float) -> float:
    return sum(record.number(f"p_{phase}_mw", 0) for phase in "abc") * record.number("scaling", 1)


def _three_phase_generation_mw(record: Record, base_kv: float) -> float:
    return -_three_phase_mw(record, base_kv)


def _motor_mw(record: Record, base_kv: float) -> float:
    share = record.number("loading_percent", 100) / record.positive("efficiency_percent", 100)
    return record.number("pn_mech_mw") * share * record.number("scaling", 1)


def _shunt_mw(record: Record, base_kv: float) -> float:
    ratio = base_kv / record.positive("vn_kv", base_kv)
    return record.number("p_mw", 0) * record.number("step", 1) * ratio * ratio


def _ward_mw(record: Record, base_kv: float) -> float:
    return record.number("ps_mw", 0) + record.number("pz_mw", 0)


# By table: the load of a row, at a bus of that voltage.
LOAD_MW: dict[str, Callable[[Record, float], float]] = {
    "load": _scaled_mw,
    "storage": _storage_mw,
    "asymmetric_load": _three_phase_mw,
    "asymmetric_sgen": _three_phase_generation_mw,
    "motor": _motor_mw,
    "shunt": _shunt_mw,
    "ward": _ward_mw,
    "xward": _ward_mw,
}
GENERATORS = ("ext_grid", "gen", "sgen")


def output_and_range_mw(table: str, record: Record) -> tuple[float, tuple[float, float]]:
    """A unit that is not controllable, or has no limits, can give no more than it does."""
    least_mw, most_mw = record.number("min_p_mw", 0), record.number("max_p_mw", inf)
    is_controllable = record.value("controllable", table == "gen")
    if table == "ext_grid":
        return 0.0, (least_mw, most_mw)
    output_mw = _scaled_mw(record, 0)
    if record.value("slack") or (is_controllable and most_mw < inf):
        return output_mw, (least_mw, most_mw)
    return output_mw, (min(least_mw, output_mw) if is_controllable else output_mw, output_mw)


def generator_costs(elements: Elements) -> dict[tuple[str, object], list[float]]:
    """By table and index."""
    costs: dict[tuple[str, object], list[float]] = {}
    for table, cost_of in (("poly_cost", _polynomial), ("pwl_cost", _piecewise)):
        for record in elements[table].values():
            owner, index = str(record.value("et")), record.number("element")
            if owner in GENERATORS and index in elements[owner] and record.value("power_type", "p") == "p":
                record.use()
                costs[owner, index] = cost_of(record)
            else:
                record.leave_out("for anything but a generator's MW")
    return costs


def _polynomial(record: Record) -> list[float]:
    return polynomial_cost(
        *(record.number(each, 0) for each in ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"))
    )


def _piecewise(record: Record) -> list[float]:
    """Each point is a range of MW with its price. The first price also holds from 0 to its range."""
    try:
        start_mw, end_mw, price = np.array(record.value("points"), dtype=float).T
        output_mw = np.append(start_mw[0], end_mw)
    except (IndexError, TypeError, ValueError):
        record.refuse("points is no list of [from MW, to MW, price]")
        return polynomial_cost(0, 0, 0)
    cost_per_h = np.cumsum([start_mw[0] * price[0], *(np.diff(output_mw) * price)])
    return piecewise_cost(list(output_mw), list(cost_per_h))
