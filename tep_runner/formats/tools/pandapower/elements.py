"""A network's tables as records."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tep_runner.formats.faults import quoted
from tep_runner.formats.ledger import Ledger, Record
from tep_runner.formats.text import MAX_UNPACKED_BYTES, read_text
from tep_runner.problem.errors import InputError
from tep_runner.problem.system import MAX_BUSES

Elements = defaultdict[str, dict[Any, Record]]  # by table and index

_NO_DATA = re.compile("res_.*|_.*|.*_geodata")  # results, pandapower's own notes, and drawings
# Columns that label a thing or hold its AC or short-circuit data.
_NO_BEARING = re.compile(
    "name|type|std_type|zone|geo|coords|oltc|vector_group|current_source|curve_style|slack_weight|max_step"
    "|sn(_[abc])?_mva|tap2?_m(in|ax)|.*_mvar2?|cq0_eur|.*vm_.*|const_.*|cos_phi.*|.*reactive.*|.*capability.*"
    "|[rgbc](0|ft|tf|f|t)?_(pu|.*_per_km)|(x|vk|vkr|mag|si)0_.*|.*_sc_.*|rx.*|[rx]0x.*|endtemp_degree"
)
_KINDS = {
    "bus": "buses",
    "switch": "switches",
    "gen": "generators",
    "sgen": "static generators",
    "ext_grid": "external grids",
    "trafo": "transformers",
    "trafo3w": "three-winding transformers",
    "dcline": "DC lines",
    **{table: f"{table}s" for table in ("line", "load", "shunt", "motor", "ward", "xward", "impedance")},
}


def is_pandapower_network(source: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__)


def read_elements(source: Any, ledger: Ledger) -> Elements:
    """`source` is a path or a `pandapowerNet`."""
    tables = _tables_in_file(source) if isinstance(source, Path) else _tables_in_object(source)
    if "bus" not in tables:
        raise InputError(f"{ledger.place}: is no pandapower network, as it has no table bus")
    if len(tables["bus"]) > 4 * MAX_BUSES:  # closed switches may yet join them
        raise InputError(f"{ledger.place}: past the limit of {MAX_BUSES:,} buses")
    elements: Elements = defaultdict(dict)
    for table, rows in tables.items():
        kind = _KINDS.get(table, f"rows of {table}")
        bearing = [column for column in (rows[0][1] if rows else ()) if not _NO_BEARING.fullmatch(column)]
        for index, fields in rows if not _NO_DATA.fullmatch(table) else ():
            name = f"{table} {index}" + (f" {quoted(str(fields['name']))}" if fields.get("name") else "")
            record = ledger.enter(kind, name, fields, [column for column in bearing if fields[column]])
            record.key = table, index
            if elements[table].setdefault(index, record) is not record:
                record.refuse("repeats an earlier row's index")
    for index, fields in tables.get("bus_geodata", ()):  # not in the ledger, as no plan depends on them
        elements["bus_geodata"][index] = Record(ledger, "", "", fields, ())
    return elements


_Rows = list[tuple[Any, dict[str, Any]]]


def _tables_in_object(network: Mapping[str, Any]) -> dict[str, _Rows]:
    frames = {name: each for name, each in network.items() if hasattr(each, "columns")}
    return {
        name: _rows(frame.astype(object).where(frame.notna(), None).to_dict("split"))
        for name, frame in frames.items()
    }


def _tables_in_file(path: Path) -> dict[str, _Rows]:
    try:
        network = unwrapped(json.loads(read_text(path, MAX_UNPACKED_BYTES)))
        frames = {name: each for name, each in network.items() if isinstance(each, dict) and "_class" in each}
        tables = {
            name: _rows(unwrapped(each))
            for name, each in frames.items()
            if each["_class"].endswith("DataFrame")
        }
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: is no whole JSON file: {error.msg}") from None
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise InputError(f"{path}: is no network as pandapower's to_json writes it") from None
    if str(network.get("version")).startswith("1."):
        raise InputError(f"{path}: is from pandapower 1, which counts in kW; save it with a later version")
    return tables


def unwrapped(stored: Any) -> Any:
    inner = stored.get("_object", stored)
    return json.loads(inner) if isinstance(inner, str) else inner


def _rows(split: Mapping[str, Any]) -> _Rows:
    columns = list(map(str, split["columns"]))
    return [
        (index if isinstance(index, int) else str(index), dict(zip(columns, map(_plain, row), strict=True)))
        for index, row in zip(split["index"], split["data"], strict=True)
    ]


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value
