"""A system from the sheets of an .xlsx workbook."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from tep_runner.formats.tables.headings import Renames
from tep_runner.formats.tables.reader import read_tables
from tep_runner.formats.tables.sheets import Block, Cell, Row, Sheet, block_of
from tep_runner.formats.text import MAX_UNPACKED_BYTES, read_bytes
from tep_runner.problem.errors import InputError
from tep_runner.problem.system import System

_MOST_COLUMNS = 100


def read_workbook(path: Path, renames: Renames) -> System:
    from openpyxl import load_workbook  # slow to import

    data = read_bytes(path)
    with _reading(path):
        if sum(entry.file_size for entry in ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        values, formulas = (
            load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
        )

    def read(title: str) -> Block:
        with _reading(path):
            return block_of(f"{path}, sheet {title}", _rows(values[title], formulas[title]))

    sheets = [Sheet(sheet.title, partial(read, sheet.title)) for sheet in values.worksheets]
    return read_tables(path.stem, str(path), sheets, renames)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            yield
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
    for number, (cells, written) in filled:
        yield number, [_cell(cell, formula) for cell, formula in zip(cells, written, strict=True)]


def _cell(cell: Any, written: Any) -> Cell:
    if cell.value is None:
        # A formula that was never calculated must not pass for an empty cell, which means "unlimited".
        return "a formula with no saved value" if written.data_type == "f" and cell.data_type == "n" else ""
    if type(cell.value) not in (int, float):
        return str(cell.value)
    # A cell that shows 10% holds 0.1, which a heading's % must not divide again.
    is_percentage = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    return f"{100 * cell.value:.14e}%" if is_percentage else float(cell.value)
