"""The sheets of an .xlsx workbook."""

import io
import logging
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from tep_runner.formats.tables.sheets import Block, Cell, Row, Sheet, block_of, is_word
from tep_runner.formats.text import MAX_UNPACKED_BYTES, read_bytes
from tep_runner.problem.errors import InputError, first_few

log = logging.getLogger(__name__)

_MOST_COLUMNS = 100


def sheets_of_workbook(path: Path) -> list[Sheet]:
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
            block = block_of(f"{path}, sheet {title}", _rows(values[title], formulas[title]))
            return _with_merged_cells_filled(block, _merged_ranges(values[title]))

    return [Sheet(sheet.title, partial(read, sheet.title)) for sheet in values.worksheets]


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


def _merged_ranges(sheet: Any) -> list[str]:
    """As in `C2:C3`. openpyxl gives them only for a workbook that it has loaded whole, which is slow."""
    with sheet._get_source() as source:
        return re.findall(
            r'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source.read().decode(errors="ignore")
        )


def _with_merged_cells_filled(block: Block, ranges: list[str]) -> Block:
    """A workbook holds a merged cell's value only in its corner. Titles and headings stay there."""
    from openpyxl.utils import range_boundaries

    numbers, filled = [number for number, _ in block.rows], []
    rows = {number: list(cells) for number, cells in block.rows} if ranges else {}
    for merged in ranges:
        left, top, right, bottom = range_boundaries(merged)
        corner = rows.get(top, [])
        if left > len(corner) or corner[left - 1] == "":
            continue
        value, is_data = corner[left - 1], any(not is_word(cell) for cell in corner if cell != "")
        width = 1 if is_word(value) else min(right, len(corner)) - left + 1
        if is_data and (bottom > top or width > 1):
            for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                rows[number][left - 1 : left - 1 + width] = [value] * width
            filled.append(merged)
    if not filled:
        return block
    log.warning("%s: each cell of the merged %s is taken to hold its value", block.place, first_few(filled))
    return block._replace(rows=list(rows.items()))


def _cell(cell: Any, written: Any) -> Cell:
    if cell.value is None:
        # A formula that was never calculated must not pass for an empty cell, which means "unlimited".
        return "a formula with no saved value" if written.data_type == "f" and cell.data_type == "n" else ""
    if type(cell.value) not in (int, float):
        return str(cell.value)
    # A cell that shows 10% holds 0.1, which a heading's % must not divide again.
    # In a format, quotes, brackets and the signs \ _ * make what follows plain text or padding.
    is_percentage = "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", cell.number_format or "")
    return f"{100 * cell.value:.14e}%" if is_percentage else float(cell.value)
