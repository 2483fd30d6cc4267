"""A system from the sheets buses, corridors and stages of an .xlsx workbook."""

import io
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from tep_runner.formats.faults import Faults
from tep_runner.formats.system_reader import read_tables
from tep_runner.formats.table import MAX_ROWS, Cell, Row, Table, column_name
from tep_runner.formats.text import read_bytes
from tep_runner.problem.errors import InputError
from tep_runner.problem.system import System

MAX_UNPACKED_BYTES = 60_000_000
_MOST_COLUMNS = 100


def read_workbook(path: Path) -> System:
    sheets = _sheets(path)

    def open_table(name: str, key: str, is_known: Callable[[str], bool], faults: Faults) -> Table | None:
        if name not in sheets:
            return None
        # Only numbers stored as text can be ambiguous, and nothing hints at their decimal mark.
        return Table(f"{path}, sheet {name}", sheets[name], [key], is_known, faults, usual_mark=None)

    return read_tables(path.stem, str(path), open_table)


def _sheets(path: Path) -> dict[str, list[Row]]:
    from openpyxl import load_workbook  # slow to import

    data = read_bytes(path)
    try:
        if sum(entry.file_size for entry in ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            names = {
                column_name(sheet.title).removesuffix("_csv"): sheet.title for sheet in values.worksheets
            }
            wanted = names.keys() & {"buses", "corridors", "stages"}
            return {name: list(_rows(values[names[name]], formulas[names[name]])) for name in wanted}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: not a readable .xlsx workbook ({error}); is it protected or damaged?"
        ) from None


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()  # some programs state a wrong size
    formulas.reset_dimensions()
    both = zip(
        values.iter_rows(max_col=_MOST_COLUMNS), formulas.iter_rows(max_col=_MOST_COLUMNS), strict=True
    )
    filled = (
        (number, row) for number, row in enumerate(both, 1) if any(cell.value is not None for cell in row[1])
    )
    for number, (cells, written) in islice(filled, MAX_ROWS + 100):
        yield number, [_cell(cell, formula) for cell, formula in zip(cells, written, strict=True)]


def _cell(cell: Any, written: Any) -> Cell:
    if cell.value is None:
        # A formula that was never calculated must not pass for an empty cell, which means "unlimited".
        return "a formula with no saved value" if written.data_type == "f" and cell.data_type == "n" else ""
    return float(cell.value) if type(cell.value) in (int, float) else str(cell.value)
