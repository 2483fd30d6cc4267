"""From a file's own headings to our columns."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tep_runner.formats.faults import quoted
from tep_runner.formats.tables.units import Quantity, is_reactive, is_unit, money_in, plain
from tep_runner.formats.tables.vocabulary import AC_TABLES, BUSES, SCHEMAS, STORAGE, SYSTEM_TABLES, Schema
from tep_runner.problem.errors import InputError

IGNORE = "ignore"  # in system.columns
NAMED_DISPATCH = re.compile(r"dispatch_\w+_mw")
# How a heading came to be taken for a column. The lowest wins.
_MAPPED, _OWN_NAME, _SYNONYM, _LAST_RESORT, _HINT = range(5)
_LONGEST_HEADING = 100
_IN_MVAR = (Quantity.REACTIVE_POWER, Quantity.CHARGING)
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]\s*")
_TRAILING = re.compile(r"(.*?)(?:\s+(?:in|em|en))?(?:[\s_,/]+|(?=%))((?:[^\s_,]+ )??[^\s_,]+)")

_ENERGY = re.compile(r"(?:(?:energy|energia|storage|size|capaci[dt]\w*?)[\W_]+)+([kmg]wh)\W*")

Renames = Mapping[str, str]  # from `name_key`s to our names


class Heading(NamedTuple):
    text: str
    column: str | None = None
    unit: str = ""
    rank: int = _HINT

    @property
    def is_translated(self) -> bool:
        return self.rank != _OWN_NAME

    @property
    def is_last_resort(self) -> bool:
        return self.rank == _LAST_RESORT

    @property
    def is_mapped(self) -> bool:
        return self.rank == _MAPPED


def renames_of(columns: Mapping[str, str] | None) -> Renames:
    """Checks `system.columns`."""
    schemas = (SYSTEM_TABLES | AC_TABLES).values()
    ours = {IGNORE, *SYSTEM_TABLES, *(name for schema in schemas for name in schema.columns)}
    for theirs, name in (columns or {}).items():
        if name not in ours and not NAMED_DISPATCH.fullmatch(name):
            raise InputError(
                f"system.columns: {quoted(theirs)} is mapped to {quoted(name)}; "
                f"choose from {', '.join(sorted(ours))}"
            )
    return {name_key(theirs): name for theirs, name in (columns or {}).items()}


def column_name(heading: object) -> str:
    """`Load (MW)`, ` load mw ` and `LOAD_MW` are all load_mw."""
    return re.sub(r"[\W_]+", "_", str(heading).lower()).strip("_")


def name_key(text: object) -> str:
    return re.sub(r"[\W_]+", "", plain(str(text)))


def read_headings(schema: Schema, cells: Sequence[object], renames: Renames) -> list[Heading]:
    """One for each cell. Of several for a column only the surest keep it, so two that do are a clash."""
    headings = [
        _heading(schema, cell, renames) if isinstance(cell, str) else Heading(f"{cell:g}") for cell in cells
    ]
    surest: dict[str | None, int] = {}
    for each in headings:
        surest[each.column] = min(each.rank, surest.get(each.column, _LAST_RESORT))
    return [each if each.rank == surest[each.column] else Heading(each.text) for each in headings]


def is_header(schema: Schema, cells: Sequence[object], renames: Renames) -> bool:
    columns = {each.column for each in read_headings(schema, cells, renames)}
    return all(columns.intersection(group) for group in schema.marks)


def table_named(name: str, renames: Renames) -> str | None:
    key = name_key(name).removesuffix("csv")
    if key in renames:
        return renames[key] if renames[key] in (*SYSTEM_TABLES, IGNORE) else None
    return _TABLE_NAMES.get(key)


def did_you_mean(schema: Schema, text: str, absent: Sequence[str]) -> str:
    known = {key: column for key, (column, _) in _NAMES[schema.name].items() if column in absent}
    return _nearest([name_key(text), name_key(_split(text)[0])], known)


def did_you_mean_table(name: str, absent: Sequence[str]) -> str:
    return _nearest([name_key(name)], {key: table for key, table in _TABLE_NAMES.items() if table in absent})


def _nearest(keys: list[str], known: Mapping[str, str]) -> str:
    for key in keys:
        for near in difflib.get_close_matches(key[:_LONGEST_HEADING], known, n=1, cutoff=0.8):
            return f" (did you mean {known[near]}?)"
    return ""


def _heading(schema: Schema, text: str, renames: Renames) -> Heading:
    stem, unit = _split(text)
    for key in (name_key(text), name_key(stem)) if renames else ():
        if renames.get(key) == IGNORE:
            return Heading(text)
        if _is_column(schema, renames.get(key, "")):
            return Heading(text, renames[key], unit, _MAPPED)
    return _usual_heading(schema, text)


def _usual_heading(schema: Schema, text: str) -> Heading:
    stem, unit = _split(text)
    if _is_column(schema, column_name(text)):
        return Heading(text, column_name(text), unit, _OWN_NAME)
    if schema is STORAGE and (found_energy := _ENERGY.fullmatch(plain(text))):  # `Capacity (MWh)` is no power
        return Heading(text, "energy_mwh", found_energy[1], _SYNONYM)
    if is_reactive(unit):  # `Load (MVAr)` is not the load
        known = (_NAMES[schema.name].get(name_key(each)) for each in (f"{stem} mvar", stem))
        found = next((each for each in known if each and quantity_of(schema, each[0]) in _IN_MVAR), None)
        return Heading(text, found[0], unit, found[1]) if found else Heading(text)
    if is_unit(unit) and not money_in(unit) and _is_column(schema, named := f"{column_name(stem)}_mw"):
        return Heading(text, named, unit, _SYNONYM)
    for key, its_unit in ((name_key(stem), unit), (name_key(text), "")):
        if found := _NAMES[schema.name].get(key):
            return Heading(text, found[0], its_unit, found[1])
    return Heading(text)


def _is_column(schema: Schema, name: str) -> bool:
    return name in schema.columns or (schema is BUSES and bool(NAMED_DISPATCH.fullmatch(name)))


def quantity_of(schema: Schema, column: str) -> Quantity:
    return schema.columns[column].quantity if column in schema.columns else Quantity.POWER


def _split(text: str) -> tuple[str, str]:
    """The name and the unit, of `Load (kW)` or `load_kw`."""
    # A bare A is far more often `Rating A` than amperes.
    if len(text) > _LONGEST_HEADING:
        return text, ""
    if found := _BRACKETED.fullmatch(text):
        return found[1], found[2]
    if found := re.fullmatch(r"(.*)[\s_]per[\s_]([kg]wh)", text, re.IGNORECASE):
        return found[1], f"per {found[2]}"
    found = _TRAILING.fullmatch(text)
    if found and not is_unit(found[2]) and " " in found[2]:
        found = re.fullmatch(r"(.*) (\S+)", text)
    return (
        (found[1], found[2])
        if found and found[1] and is_unit(found[2]) and found[2].lower() != "a"
        else (text, "")
    )


def _names(schema: Schema) -> dict[str, tuple[str, int]]:
    """By `name_key`: the column, and how sure that is."""
    ranks, names = {"?": _LAST_RESORT, "!": _HINT}, {}
    for column, (_, synonyms) in schema.columns.items():
        for name in (column, *synonyms.split()):
            names[name_key(name)] = column, ranks.get(name[0], _SYNONYM)
    return names


_NAMES = {table: _names(schema) for table, schema in SCHEMAS.items()}
_TABLE_NAMES = {
    name_key(name): table
    for table, schema in SYSTEM_TABLES.items()
    for name in (table, *schema.synonyms.split())
}
