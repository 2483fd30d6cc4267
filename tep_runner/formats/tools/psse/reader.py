"""A .raw file as a case. docs/networks.md says what is read, and what is only named."""

from pathlib import Path

from tep_runner.formats.faults import quoted
from tep_runner.formats.ledger import OUT_OF_SERVICE, Ledger, Record
from tep_runner.formats.matpower.case import Case
from tep_runner.formats.text import read_text
from tep_runner.formats.tools.builder import Branch, CaseBuilder
from tep_runner.formats.tools.psse.buses import LOAD_BUS, Buses
from tep_runner.formats.tools.psse.links import add_links
from tep_runner.formats.tools.psse.sections import RawFile
from tep_runner.formats.tools.psse.transformers import Transformers
from tep_runner.problem.system import BASE_MVA

_USUAL_LIMIT_MW = 9999.0  # PSS/E's default for PT, and with a minus for PB
_AT_THE_SHAFT = 1  # PCODE


def read_raw_file(path: Path, place: str) -> Case:
    ledger = Ledger(place)
    raw, builder = RawFile(read_text(path), ledger), CaseBuilder(ledger, circuit_field="CKT")
    buses = Buses(raw, builder)
    ledger.faults.raise_any()  # or each record at a faulty bus would be one more
    for kind, (status, code, load_mw) in _CONSUMERS.items():
        for record, _ in raw.sections[kind]:
            in_service = _is_in_service(record, status)
            # Release 0.2 opened files with motors at unknown buses, so those are only named.
            is_needed = in_service and kind != "induction machines"
            if (ends := buses.ends(record, "I", code, is_needed)) and in_service:
                builder.add_load(record, ends[0].at, load_mw(record))
            elif ends:
                record.leave_out(OUT_OF_SERVICE)
    for record, _ in raw.sections["generators"]:
        _add_generator(record, buses, builder)
    for record, _ in raw.sections["branches"]:
        if isinstance(name := record.value("NAME"), float):
            record.refuse(
                f"has {name:g} where version {raw.version} has a name; is the header's version right?"
            )
        in_service = _is_in_service(record, "ST")
        if branch := _branch(record, buses, raw.base_mva, in_service):
            builder.add_branch(record, branch, in_service)
    Transformers(raw, buses, builder).add_all()
    for record, _ in raw.sections["switching devices"]:
        is_closed = record.number("STATUS", 1) != 0  # 2 is stuck closed
        if branch := _branch(record, buses, raw.base_mva, is_closed, usual_pu=0.0001):
            builder.add_switch(record, branch, is_closed)
    add_links(raw, buses, builder)
    return builder.case()


def _is_in_service(record: Record, field: str) -> bool:
    if (status := record.value(field, 1)) not in (0, 1):
        record.refuse(f"{field} is {quoted(str(status))}, not 0 or 1; is the header's version right?")
    return bool(status)


def _load_mw(record: Record) -> float:
    """At a voltage of 1 p.u., less the distributed generation that is running."""
    own_mw = record.number("DGENP", 0) * bool(record.number("DGENM", 0))
    return sum(record.number(field, 0) for field in ("PL", "IP", "YP")) - own_mw


def _shunt_mw(record: Record) -> float:
    return record.number("GL", 0)


def _motor_mw(record: Record) -> float:
    if record.number("PCODE", _AT_THE_SHAFT) == _AT_THE_SHAFT:
        record.note("the losses of induction machines whose power is given at the shaft")
    return record.number("PSET")


# For each kind: the field of its status, its letter in a substation, and what it draws.
_CONSUMERS = {
    "loads": ("STATUS", "L", _load_mw),
    "fixed shunts": ("STATUS", "F", _shunt_mw),
    "induction machines": ("STAT", "I", _motor_mw),
}


def _add_generator(record: Record, buses: Buses, builder: CaseBuilder) -> None:
    in_service = _is_in_service(record, "STAT")
    if ends := buses.ends(record, "I", "M", in_service):
        range_mw = record.number("PB", -_USUAL_LIMIT_MW), record.number("PT", _USUAL_LIMIT_MW)
        builder.add_generator(record, ends[0].at, record.number("PG", 0), range_mw, in_service)
        if in_service and ends[0].code == LOAD_BUS:
            record.note("the type 1 of buses with generators, which run here though PSS/E may ignore them")


def _branch(
    record: Record, buses: Buses, base_mva: float, in_service: bool, usual_pu: float | None = None
) -> Branch | None:
    if (ends := buses.ends(record, "I J", "B", in_service)) is None:
        return None
    reactance_pu = record.number("X", usual_pu) * BASE_MVA / base_mva
    return Branch(ends[0].at, ends[1].at, reactance_pu, record.number("RATEA", 0), record.number("RATEB", 0))
