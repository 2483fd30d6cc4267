"""Tables as an Excel workbook, one to a sheet."""

import io
import re
from collections.abc import Mapping
from math import isfinite
from typing import Any

from xlsxwriter import Workbook

from tep_runner.study.tables import Cell, Table, heading

_WIDTHS = 9, 70  # characters
_SAMPLED_ROWS = 300
_MOST_ROWS = 1_048_575  # that Excel can hold below the headings
_FORMATS = {
    r"_(mw|mvar|percent|deg)$": "#,##0.0",
    r"_(mwh|t)$": "#,##0",
    r"_pu$|ratio|cost|saving|price|regret": "#,##0.000",
}


def workbook_file(tables: Mapping[str, Table], money: str) -> bytes:
    """`money` names the unit of costs, for the headings."""
    data = io.BytesIO()
    with Workbook(data, {"constant_memory": True}) as book:
        header = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
        for name, (columns, rows) in tables.items():
            sheet, headings = book.add_worksheet(name), [heading(column, money) for column in columns]
            for at, column in enumerate(columns):
                width = max([len(headings[at]) // 2 + 4, *(_width(row[at]) for row in rows[:_SAMPLED_ROWS])])
                sheet.set_column(
                    at, at, min(max(width, _WIDTHS[0]), _WIDTHS[1]), book.add_format(_look(column, width))
                )
                sheet.write_string(0, at, headings[at], header)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, min(len(rows), _MOST_ROWS), len(columns) - 1)
            sheet.repeat_rows(0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            for number, row in enumerate(rows[:_MOST_ROWS], 1):
                for at, cell in enumerate(row):
                    _write(sheet, number, at, cell)
    return data.getvalue()


def _look(column: str, width: int) -> dict[str, Any]:
    shown = next((each for pattern, each in _FORMATS.items() if re.search(pattern, column)), "General")
    return {"num_format": shown, "text_wrap": width > _WIDTHS[1], "valign": "top"}


def _width(cell: Cell) -> int:
    return 2 + len(cell if isinstance(cell, str) else f"{cell or 0:,.3f}")


def _write(sheet: Any, row: int, column: int, cell: Cell) -> None:
    """Each by its own method, so that no text is taken for a formula, a link or a number."""
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, str):
        if cell:
            sheet.write_string(row, column, cell)
    elif cell is not None:
        sheet.write_number(row, column, cell) if isfinite(cell) else sheet.write_string(
            row, column, str(cell)
        )
