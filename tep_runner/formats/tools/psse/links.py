"""DC lines and series FACTS devices, as lossless links that an operator can control."""

from tep_runner.formats.ledger import OUT_OF_SERVICE, Record
from tep_runner.formats.tools.builder import Branch, CaseBuilder
from tep_runner.formats.tools.psse.buses import Buses
from tep_runner.formats.tools.psse.sections import Entry, RawFile
from tep_runner.problem.system import BASE_MVA

_IN_AMPERES = 2  # MDC
_SETS_POWER = 2  # TYPE of a voltage source converter
_BYPASSED, _CONSTANT_IMPEDANCE, _HOLDS_FLOW = 2, 3, (1, 5, 6)  # MODE of a FACTS device
_SCHEDULE_AS_RATING = "the rating and losses of DC lines, which may carry up to their scheduled MW"


def add_links(raw: RawFile, buses: Buses, builder: CaseBuilder) -> None:
    for kind, add in (
        ("two-terminal DC lines", _add_two_terminal_line),
        ("VSC DC lines", _add_vsc_line),
        ("multi-terminal DC lines", _add_multi_terminal_line),
        ("FACTS devices", _add_facts_device),
    ):
        for entry in raw.sections[kind]:
            add(entry, raw, buses, builder)


def _scheduled_mw(record: Record, setting: float, dc_kv: float) -> float:
    return setting * dc_kv / 1e3 if record.number("MDC", 0) == _IN_AMPERES else setting


def _add_two_terminal_line(entry: Entry, raw: RawFile, buses: Buses, builder: CaseBuilder) -> None:
    record = entry.record
    numbers = [raw.part(entry, "line-commutated converter", line).number("IP") for line in entry.lines[1:]]
    if ends := buses.known(record, numbers, "D"):
        # A negative setting is measured at the inverter. The flow is still from the rectifier.
        most_mw = abs(_scheduled_mw(record, record.number("SETVL", 0), record.number("VSCHD", 0)))
        builder.add_link(record, ends[0].at, ends[1].at, (0, most_mw), bool(record.number("MDC", 0)))
        if record.number("MDC", 0):
            record.note(_SCHEDULE_AS_RATING)


def _add_vsc_line(entry: Entry, raw: RawFile, buses: Buses, builder: CaseBuilder) -> None:
    record = entry.record
    converters = [raw.part(entry, "voltage source converter", line) for line in entry.lines[1:]]
    ratings_mw = [mva for each in converters if (mva := each.number("SMAX", 0)) > 0]
    settings = [(each.number("TYPE", 0), abs(each.number("DCSET", 0))) for each in converters]
    scheduled_mw = max((setting for kind, setting in settings if kind == _SETS_POWER), default=0.0)
    if ends := buses.known(record, [each.number("IBUS") for each in converters], "V"):
        most_mw = min(ratings_mw, default=scheduled_mw)
        in_service = bool(record.number("MDC", 1)) and all(kind for kind, _ in settings)
        builder.add_link(record, ends[0].at, ends[1].at, (-most_mw, most_mw), in_service)
        if in_service:
            record.note("the losses of VSC DC lines" if ratings_mw else _SCHEDULE_AS_RATING)


def _add_multi_terminal_line(entry: Entry, raw: RawFile, buses: Buses, builder: CaseBuilder) -> None:
    """Each converter is a link to the one that holds its pole's voltage, and so balances the others."""
    record = entry.record
    count = int(max(0, min(len(entry.lines), record.number("NCONV"))))
    converters = [raw.part(entry, "multi-terminal converter", line) for line in entry.lines[1 : 1 + count]]
    numbers, settings = ([each.number(field, 0) for each in converters] for field in ("IB", "SETVL"))
    is_negative = [each.number("CNVCOD", 1) < 0 for each in converters]
    positive_pole, negative_pole = record.number("VCONV", 0), record.number("VCONVN", 0)
    record.value("NDCBS"), record.value("NDCLN")  # the DC grid between the converters has no ratings
    if not record.number("MDC", 0):
        return record.leave_out(OUT_OF_SERVICE)
    if (ends := buses.known(record, numbers, "N")) is None:
        return
    if not {positive_pole, negative_pole or positive_pole} <= set(numbers):
        return record.leave_out("whose VCONV is none of their converters")
    for own, end in enumerate(ends):
        balancing = numbers.index(negative_pole if is_negative[own] and negative_pole else positive_pole)
        if end.at != ends[balancing].at:
            sent_mw = _scheduled_mw(
                record, settings[own], abs(settings[balancing])
            )  # a rectifier's is positive
            builder.add_link(record, end.at, ends[balancing].at, (min(sent_mw, 0), max(sent_mw, 0)), True)
    record.note(_SCHEDULE_AS_RATING)


def _add_facts_device(entry: Entry, raw: RawFile, buses: Buses, builder: CaseBuilder) -> None:
    record = entry.record
    if not record.number("J", 0):
        return record.leave_out("without a series element")
    if (ends := buses.known(record, [record.number("I"), record.number("J")], "A")) is None:
        return
    mode, rating_mw, flow_mw = record.number("MODE", 1), record.number("IMX", 0), record.number("PDES", 0)
    own_pu, set_pu = record.number("LINX", 0.05), record.number("SET2", 0)
    if mode in _HOLDS_FLOW:
        range_mw = (-rating_mw, rating_mw) if rating_mw else (min(flow_mw, 0), max(flow_mw, 0))
        builder.add_link(record, ends[0].at, ends[1].at, range_mw, True)
        return record.note("the limits of FACTS devices that hold a flow, which are taken as links")
    reactance_pu = 0 if mode == _BYPASSED else set_pu if mode == _CONSTANT_IMPEDANCE else own_pu
    branch = Branch(ends[0].at, ends[1].at, reactance_pu * BASE_MVA / raw.base_mva, rating_mw)
    builder.add_switch(record, branch, is_closed=bool(mode))
    if mode not in (0, _BYPASSED, _CONSTANT_IMPEDANCE):
        record.note("the series voltage of FACTS devices, which are taken at their reactance LINX")
