"""The corridors table."""

from collections.abc import Mapping

import numpy as np

from tep_runner.formats.tables.headings import name_key
from tep_runner.formats.tables.stages import Calendar
from tep_runner.formats.tables.table import Table
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.corridors import (
    CIRCUIT_COLUMNS,
    MAX_SHIFT_DEG,
    NEVER,
    OPEN,
    USUAL_COLUMNS,
    Corridors,
    labels_of,
)
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.system import MAX_CIRCUITS

CORRIDOR_COLUMNS = ("from_bus", "to_bus", "reactance_pu", "existing", "rating_mw", "cost", "max_new")
# Where the existing lines and the candidates are two tables, each needs only some.
EXISTING_COLUMNS = ("from_bus", "to_bus", "reactance_pu", "rating_mw")
CANDIDATE_COLUMNS = (*EXISTING_COLUMNS, "cost")
OPTIONAL_CORRIDOR_COLUMNS = (
    "shift_deg",
    "emergency_rating_mw",
    "angle_min_deg",
    "angle_max_deg",
    "min_new",
    "earliest_stage",
    "reverse_rating_mw",
    "max_shift_deg",
    "last_stage",
)
_OPENINGS = (OPEN, "opening", "switchout", "aberto", "abertura", "abierto", "apertura")
_LINKS = ("dc", "hvdc", "cc", "link", "dclink", "dcline")
_LINES = ("", "ac", "hvac", "ca", "line", "transformer", "linha", "linea", "transformador")
_YES = ("", "1", "true", "yes", "y", "on", "in", "sim", "s", "si", "verdadeiro", "verdadero")
_NO = ("0", "false", "no", "n", "off", "out", "nao", "falso")


def read_corridors(
    table: Table,
    profile: Ints,
    index: Mapping[str, int],
    calendar: Calendar,
    bus_kv: Floats | None,
    are_candidates: bool,
) -> Corridors:
    """A row that is out of service keeps its number, with no circuit and none to build.

    Without the columns existing and max_new, a row is one circuit that is there or, if the table's rows
    `are_candidates`, that may be built. There, a row with existing circuits and no cost offers none.
    """
    start, end = (bus_numbers(table, column, index) for column in ("from_bus", "to_bus"))
    if "voltage_kv" in table.columns and table.needs_voltage():
        table.voltage_kv = table.numbers("voltage_kv")
    elif bus_kv is not None:
        table.voltage_kv = np.where(bus_kv[start] == bus_kv[end], bus_kv[start], np.nan)
    else:
        table.set_aside("voltage_kv")
    in_service = _yes_or_no(table, "in_service")
    kinds = [name_key(label) for label in table.labels("kind", required=False)]
    is_link, is_open = np.isin(kinds, _LINKS), np.isin(kinds, _OPENINGS)
    table.warn(
        ~np.isin(kinds, _LINKS + _LINES + _OPENINGS), "kind", "is none of ac, dc and open, and is taken as ac"
    )
    limits = {
        column: np.where(
            is_open,
            USUAL_COLUMNS[column],
            table.numbers(column, USUAL_COLUMNS[column], "shift" not in column, is_open),
        )
        for column in CIRCUIT_COLUMNS
    }
    existing = table.counts(
        "existing", 0, MAX_CIRCUITS, int(not are_candidates and "existing" not in table.columns)
    )
    unpriced = np.isin(table.labels("cost", required=False), ("", "-"))
    max_new = in_service * (
        table.counts("max_new", 0, MAX_CIRCUITS)
        if "max_new" in table.columns
        else (are_candidates & ((existing == 0) | ~unpriced)).astype(np.int64)
    )
    table.refuse(unpriced & (max_new > 0) & ~is_open, "cost", "is no cost, and the row has circuits to build")
    corridors = Corridors(
        from_bus=start,
        to_bus=end,
        # A link's is infinite, whatever its cell says. A row without a circuit only needs some number.
        reactance_pu=np.select(
            [is_link, is_open], [np.inf, 1.0], table.numbers("reactance_pu", skipped=is_link | is_open)
        ),
        existing=existing * in_service,
        rating_mw=np.where(
            is_open, np.inf, table.numbers("rating_mw", np.inf, infinite=True, skipped=is_open)
        ),
        cost=table.numbers("cost", empty=0),
        max_new=max_new,
        min_new=table.counts("min_new", 0, MAX_CIRCUITS, empty=0) * in_service,
        earliest_stage=calendar.stages(table, "earliest_stage", empty=1, or_later=True),
        last_stage=calendar.stages_up_to(table, "last_stage"),
        profile=np.where(is_open, NO_PROFILE, profile),
        kind=labels_of(OPEN * each for each in is_open.tolist()),
        name=labels_of(table.labels("name", required=False)),
        project=labels_of(table.labels("project", required=False)),
        place=labels_of(table.places()),
        **limits,
    )
    _check(table, corridors, max(calendar.factors, default=1))
    return corridors


def warn_of_likely_slips(table: Table, corridors: Corridors, stage_count: int) -> None:
    """These are allowed, but more often a mistake than meant."""
    unrated = ~table.is_filled("rating_mw") & corridors.has_circuit
    table.warn(unrated, "rating_mw", "is empty and so taken as unlimited (write Inf to say so)")
    table.warn(
        corridors.emergency_rating_mw < corridors.rating_mw, "emergency_rating_mw", "is below rating_mw"
    )
    too_late = (corridors.earliest_stage > stage_count) & (corridors.max_new > 0)
    table.warn(too_late, "earliest_stage", "is after the last stage, so nothing can be built there")
    table.warn(
        (corridors.last_stage < NEVER) & (corridors.existing == 0),
        "last_stage",
        "has no effect, as only existing circuits retire",
    )
    is_idle = ~corridors.has_circuit & ~table.is_filled("replaces") & (corridors.project == "")
    table.warn(is_idle, "kind", "is open, but the row replaces nothing, and so does nothing")


def bus_numbers(table: Table, column: str, index: Mapping[str, int]) -> Ints:
    labels = table.labels(column)
    table.refuse([label and label not in index for label in labels], column, "is not in the buses table")
    return np.array([index.get(label, -1) for label in labels], dtype=np.int64)


def _check(table: Table, corridors: Corridors, stage_count: int) -> None:
    loops = (corridors.from_bus == corridors.to_bus) & (corridors.to_bus >= 0)
    table.refuse(loops, "to_bus", "is also the from_bus: a corridor cannot join a bus to itself")
    table.refuse(np.abs(corridors.reactance_pu) < 1e-9, "reactance_pu", "is zero: the DC model needs one")
    table.refuse(corridors.reverse_rating_mw < 0, "reverse_rating_mw", "is negative; give its size")
    table.refuse(
        ~corridors.is_link & (corridors.reverse_rating_mw >= 0), "reverse_rating_mw", "is only for kind dc"
    )
    table.refuse(corridors.is_link & (corridors.shift_deg != 0), "shift_deg", "has no meaning for kind dc")
    table.refuse(
        corridors.is_link & (corridors.max_shift_deg > 0), "max_shift_deg", "has no meaning for kind dc"
    )
    is_outside = (corridors.max_shift_deg < 0) | (corridors.max_shift_deg > MAX_SHIFT_DEG)
    table.refuse(is_outside, "max_shift_deg", f"is not from 0 to {MAX_SHIFT_DEG:g} degrees, either way")
    table.refuse(
        ~corridors.has_circuit & (corridors.existing > 0),
        "existing",
        "is not 0, but kind open has no circuit",
    )
    table.refuse(corridors.cost < 0, "cost", "is negative")
    for column in ("rating_mw", "emergency_rating_mw"):
        table.refuse(getattr(corridors, column) < 0, column, "is negative")
        table.refuse(getattr(corridors, column) == 0, column, "is zero; write Inf for no limit")
    table.refuse(
        corridors.angle_min_deg >= corridors.angle_max_deg, "angle_min_deg", "is not below angle_max_deg"
    )
    table.refuse(
        (corridors.min_new > corridors.max_new) & (corridors.max_new >= 0), "min_new", "is above max_new"
    )
    too_late = (corridors.min_new > 0) & (corridors.earliest_stage > stage_count)
    table.refuse(too_late, "earliest_stage", "is after the last stage, though min_new asks for a circuit")


def _yes_or_no(table: Table, column: str) -> Bools:
    labels = table.labels(column, required=False)
    keys = [name_key(label) if label.isalnum() else label for label in labels]
    table.refuse([key not in _YES + _NO for key in keys], column, "is neither 1 (yes) nor 0 (no)")
    return np.array([key not in _NO for key in keys], dtype=bool)
