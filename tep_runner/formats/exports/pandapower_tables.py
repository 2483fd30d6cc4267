"""The tables of a pandapower network in its JSON file. pandapower itself needs an older pandas than we do."""

import json
from pathlib import Path
from typing import Any

from tep_runner.formats.text import MAX_UNPACKED_BYTES, read_text
from tep_runner.formats.tools.pandapower.elements import unwrapped

# pandapower brings a file of an earlier version up to date, and so adds the columns that ours lacks.
_EMPTY = {"version": "2.14.0", "format_version": "2.14.0", "sn_mva": 100.0, "f_hz": 50.0}
_KINDS = {bool: "bool", int: "int64", float: "float64"}


class Tables:
    """Whatever is not changed here is written back as it came."""

    def __init__(self, source: Any, name: str) -> None:
        """`source` is a path, a `pandapowerNet`, or None for an empty network of that name."""
        if source is None:
            self._stored: dict[str, Any] = _EMPTY | {"name": name}
        elif isinstance(source, Path):
            self._stored = unwrapped(json.loads(read_text(source, MAX_UNPACKED_BYTES)))
        else:
            import pandapower  # whoever has the object has this too

            self._stored = unwrapped(json.loads(pandapower.to_json(source)))
        self._opened: dict[str, dict[Any, dict[str, Any]]] = {}
        self._next: dict[str, int] = {}

    def __getitem__(self, table: str) -> dict[Any, dict[str, Any]]:
        """Its rows by index, to be read or changed."""
        if table not in self._opened:
            split = self._split(table)
            rows = (dict(zip(split["columns"], row, strict=True)) for row in split["data"])
            self._opened[table] = dict(zip(split["index"], rows, strict=True))
        return self._opened[table]

    def columns(self, table: str) -> list[str]:
        """Those that it came with."""
        return list(self._split(table)["columns"])

    def add(self, table: str, at: int | None = None, /, **row: Any) -> int:
        """Returns the row's index."""
        if at is None:
            at = self._next.get(table) or 1 + max(
                (each for each in self[table] if isinstance(each, int)), default=-1
            )
            self._next[table] = at + 1
        self[table][at] = row
        return at

    def text(self) -> str:
        tables = {table: self._frame(table, rows) for table, rows in self._opened.items() if rows}
        network = {
            "_module": "pandapower.auxiliary",
            "_class": "pandapowerNet",
            "_object": self._stored | tables,
        }
        return json.dumps(network, indent=1)

    def _split(self, table: str) -> Any:
        return (
            unwrapped(self._stored[table])
            if table in self._stored
            else {"columns": [], "index": [], "data": []}
        )

    def _frame(self, table: str, rows: dict[Any, dict[str, Any]]) -> dict[str, Any]:
        stored = self._stored.get(
            table, {"_module": "pandas.core.frame", "_class": "DataFrame", "orient": "split"}
        )
        kinds = {
            column: _KINDS.get(type(value), "object")
            for row in rows.values()
            for column, value in row.items()
            if value is not None
        }
        kinds |= stored.get("dtype") or {}
        columns = list(
            dict.fromkeys([*self.columns(table), *(column for row in rows.values() for column in row)])
        )
        blanks = [
            False if kinds.get(each) == "bool" else 0 if "int" in kinds.get(each, "") else None
            for each in columns
        ]
        data = [[row.get(*each) for each in zip(columns, blanks, strict=True)] for row in rows.values()]
        split = {"columns": columns, "index": list(rows), "data": data}
        return dict(stored) | {"_object": json.dumps(split), "dtype": kinds}
