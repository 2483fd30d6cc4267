"""A PyPSA network as a case. docs/networks.md says what is read, and what is only named."""

from dataclasses import replace
from typing import Any

import numpy as np

from tep_runner.formats.ledger import OUT_OF_SERVICE, Ledger, Record
from tep_runner.formats.matpower.case import Case
from tep_runner.formats.tools.builder import CaseBuilder, piecewise_cost, polynomial_cost
from tep_runner.formats.tools.pypsa.branches import add_branches
from tep_runner.formats.tools.pypsa.files import opened
from tep_runner.formats.tools.pypsa.snapshot import Snapshot
from tep_runner.problem.generators import NO_PROFILE

_NOT_ELECTRIC = "of other carriers than electricity"
_MOST_PORTS = 10


def read_pypsa_network(source: Any, place: str, all_snapshots: bool = False, row_hours: float = 1.0) -> Case:
    """`source` is a path or a `pypsa.Network`."""
    ledger = Ledger(place)
    builder = CaseBuilder(ledger)
    with opened(source, ledger) as network:
        snapshot = Snapshot(network, ledger, all_snapshots)
        records, buses = snapshot.records, {}
        for record in records["Carrier"]:
            record.use()
        co2_t = {
            each.value("name"): each.number("co2_emissions") for each in records["Carrier"] * all_snapshots
        }
        for record in records["Bus"]:
            if (name := record.value("name")) in snapshot.electric_buses:
                buses[name] = builder.add_bus(record, name)
                builder.set_place(name, record.value("y"), record.value("x"))
            else:
                record.leave_out(_NOT_ELECTRIC)
        for record in _at_electric_buses(records["Load"], buses):
            load_mw = -record.number("sign") * record.number("p_set")
            if record.value("active"):
                builder.add_load(record, buses[record.value("bus")], load_mw)
            else:
                record.leave_out(OUT_OF_SERVICE)
        units = _at_electric_buses(records["Generator"], buses)
        for record in units:
            _add_generator(record, buses[record.value("bus")], builder, co2_t if all_snapshots else None)
        for record in [each for each in units if each.value("control") == "Slack"] or units[:1]:
            builder.set_reference(buses[record.value("bus")])
        add_branches(snapshot, buses, builder)
        for record in (*records["Link"], *records["Process"]):
            _add_link(record, buses, builder, record.value("profile") if all_snapshots else NO_PROFILE)
        if (hours := snapshot.hours) is None:
            return replace(builder.case(), original=("pypsa", source))
        for name, (load_mw, profile) in hours.bus_loads().items():
            if name in buses:
                builder.set_load(buses[name], load_mw, profile)
        storage = hours.storage(records["StorageUnit"], buses, row_hours)
        case = replace(builder.case(), original=("pypsa", source))
        return replace(case, profiles=hours.profiles(snapshot.labels), storage=storage)


def _at_electric_buses(records: list[Record], buses: dict[str, int]) -> list[Record]:
    for record in records:
        record.leave_out(_NOT_ELECTRIC)  # until it is added
    return [record for record in records if record.value("bus") in buses]


def _range_mw(record: Record) -> tuple[float, float]:
    """Of a generator or link, at the capacity that it has or must get."""
    capacity_mw, least_mw, most_mw = (record.number(field) for field in ("p_nom", "p_nom_min", "p_nom_max"))
    for field in ("build_year", "lifetime"):  # they are in `active`
        record.value(field)
    if record.value("p_nom_extendable"):
        capacity_mw = min(max(capacity_mw, least_mw), most_mw)
        record.note(f"the expansion of {record.kind}, which stay at p_nom or p_nom_min")
    low, high = (share and share * capacity_mw for share in map(record.number, ("p_min_pu", "p_max_pu")))
    if record.value("committable"):
        record.note(f"the commitment of {record.kind}, which may run from 0")
        return min(low, 0), high
    return low, high


def _add_generator(record: Record, bus: int, builder: CaseBuilder, co2_t: dict[str, float] | None) -> None:
    """`sign` turns the generator's own unit of power, in which its prices are too, into MW.

    With all snapshots, `co2_t` is by carrier, for each MWh of fuel.
    """
    sign, range_mw = record.number("sign"), _range_mw(record)
    if not sign:
        return record.leave_out("with a sign of 0")
    price, quadratic = record.number("marginal_cost"), record.number("marginal_cost_quadratic")
    cost = polynomial_cost(0, price / sign, quadratic / sign**2)
    if (curve := record.value("piecewise marginal_cost")) is not None:
        output = np.array(curve["p_pu"]) * record.number("p_nom")
        cost_per_h = np.cumsum(np.diff(output, prepend=output[0]) * curve["marginal_cost"])
        order = np.argsort(output * sign)
        cost = piecewise_cost(list((output * sign)[order]), list(cost_per_h[order]))
    low, high = sorted(sign * each for each in range_mw) if sign < 0 else (sign * each for each in range_mw)
    output_mw = record.number("p_set", 0) * sign
    extra = {}
    if co2_t is not None:
        rate = co2_t.get(record.value("carrier"), 0.0) / (record.number("efficiency") or 1.0) / sign
        extra = {"profile": record.value("profile"), "co2_t_per_mwh": rate}
        if output_mw:
            record.note("the p_set of generators as a constraint: a _resched mode lets them move")
        if high < 0:
            record.note(
                "the steady demand of generators whose highest output is negative, "
                "which follows their bus's load"
            )
    builder.add_generator(record, bus, output_mw, (low, high), bool(record.value("active")), cost, **extra)


def _add_link(record: Record, buses: dict[str, int], builder: CaseBuilder, profile: int) -> None:
    """A process that moves power between two buses is a link too."""
    start, end, *further = (record.value(f"bus{port}", "") for port in range(_MOST_PORTS))
    taken, given = -record.number("rate0", -1), record.number("rate1", record.number("efficiency", 1))
    if start not in buses or end not in buses or any(further) or taken * given <= 0:
        return record.leave_out("that are no DC lines")
    low, high = sorted(taken * each for each in _range_mw(record))
    builder.add_link(record, buses[start], buses[end], (low, high), bool(record.value("active")), profile)
    if taken != given:
        record.note(f"the losses of {record.kind}")
