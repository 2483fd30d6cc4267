"""A page as one file that works offline. Users' text reaches it only as JSON, for text nodes."""

import json
import re
from importlib.util import find_spec
from itertools import compress
from pathlib import Path
from typing import Any

from tep_runner.problem.arrays import Bools
from tep_runner.study.tables import Table, by_year, heading

_HERE = Path(__file__).parent
_MOST_ROWS = 10_000


def page_text(template: str, data: dict[str, Any], *scripts: str) -> str:
    parts = {
        "data": lambda: json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        "bokeh": _bokeh,
        "style": lambda: _asset("study.css"),
        "script": lambda: "\n".join(map(_asset, scripts)),
    }
    return re.sub(r"/\* (\w+) \*/", lambda slot: parts[slot[1]](), _asset(template))


def table_data(name: str, table: Table, money: str, is_kept: Bools | None = None) -> dict[str, Any]:
    """Of a long table, the first rows and those that it `is_kept` for."""
    later = [] if is_kept is None else list(compress(table.rows[_MOST_ROWS:], is_kept[_MOST_ROWS:]))
    columns, rows = by_year(table._replace(rows=[*table.rows[:_MOST_ROWS], *later]))
    headings = [heading(column, money) for column in columns]
    return {"name": name, "columns": columns, "headings": headings, "rows": rows, "rowCount": len(table.rows)}


def _asset(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


def _bokeh() -> str:
    """Only its JavaScript is needed. Importing the package would add a second to every run."""
    spec = find_spec("bokeh")
    assert spec is not None and spec.origin is not None, "bokeh is a dependency"
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    return "\n".join(
        (folder / f"{name}.min.js").read_text(encoding="utf-8") for name in ("bokeh", "bokeh-api")
    )
