"""A table as people save it, with typed columns whose faults are collected by row and column."""

import csv
import io
import logging
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.numbers import NumberStyle
from tep_runner.formats.text import read_text, unescape_formula
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.errors import InputError, first_few

log = logging.getLogger(__name__)

MAX_ROWS = 250_000
_HEADER_WITHIN_ROWS = 50
_LARGEST_NUMBER = 1e15
_LABEL_COLUMNS = ("bus", "from_bus", "to_bus", "scenario")

Cell = str | float
Row = tuple[int, Sequence[Cell]]  # with its number in the file, from 1


class Table:
    """The rows below the first one that names one of the `keys` columns."""

    def __init__(
        self,
        place: str,
        rows: Iterable[Row],
        keys: Collection[str],
        is_known: Callable[[str], bool],
        faults: Faults,
        usual_mark: str | None = ".",
    ) -> None:
        self.place, self._faults = place, faults
        filled = ((number, [_clean(cell) for cell in cells]) for number, cells in rows)
        filled = (row for row in filled if any(cell != "" for cell in row[1]))
        header = next((row for row in islice(filled, _HEADER_WITHIN_ROWS) if _is_header(row[1], keys)), None)
        if header is None:
            raise InputError(f"{place}: no header row with a column {' or '.join(keys)} was found")
        names = _column_names(header[1])
        self.unknown_columns = [name for name in names if name and not is_known(name)]
        self.columns = {name: at for at, name in enumerate(names) if is_known(name)}
        for name in self.columns:
            if names.count(name) > 1:
                faults.add(f"{place}, row {header[0]}", f"the column {name} appears twice")
        self._rows = [row for row in islice(filled, MAX_ROWS + 1) if row[1] != header[1]]
        if len(self._rows) > MAX_ROWS:
            raise InputError(f"{place}: more rows than the limit of {MAX_ROWS:,}")
        self._check_widths(names)
        numeric = (name for name in self.columns if name not in _LABEL_COLUMNS)
        texts = (cell for name in numeric for cell in self._cells(name) if isinstance(cell, str))
        self._style = NumberStyle(texts, usual_mark)

    def __len__(self) -> int:
        return len(self._rows)

    def has_columns(self, names: Collection[str]) -> bool:
        missing = [name for name in names if name not in self.columns]
        if missing:
            found = ", ".join([*self.columns, *self.unknown_columns])
            self._faults.add(self.place, f"no column {', '.join(missing)} (found: {found[:200]})")
        return not missing

    def row_number(self, row: int) -> int:
        return self._rows[row][0]

    def fault(self, row: int, column: str, cause: str) -> None:
        self._faults.add(f"{self.place}, row {self.row_number(row)}, column {column}", cause)

    def refuse(self, wrong: Iterable[object], column: str, cause: str) -> None:
        """Record a fault for each row where `wrong` is true."""
        cells = self._cells(column)
        for row in np.flatnonzero([bool(flag) for flag in wrong]):
            self.fault(int(row), column, f"{quoted(_label(cells[row]))} {cause}")

    def warn(self, doubtful: Iterable[object], column: str, cause: str) -> None:
        """Log one warning for all the rows where `doubtful` is true."""
        if rows := [str(self.row_number(row)) for row, flag in enumerate(doubtful) if flag]:
            log.warning("%s, row %s: %s %s", self.place, first_few(rows), column, cause)

    def labels(self, column: str, required: bool = True) -> list[str]:
        labels = [_label(cell) for cell in self._cells(column)]
        for row, label in enumerate(labels):
            if required and column in self.columns and not label:
                self.fault(row, column, "is empty")
        return labels

    def numbers(self, column: str, empty: float | None = None, infinite: bool = False) -> Floats:
        """The column's values, nan where a cell is at fault. Without `empty`, a blank is a fault."""
        values = np.full(len(self), np.nan)
        for row, cell in enumerate(self._cells(column)):
            try:
                values[row] = self._number(cell, empty, infinite)
            except ValueError as error:
                self.fault(row, column, str(error))
        return values

    def counts(self, column: str, least: int, most: int, empty: int | None = None) -> Ints:
        """The column's whole numbers, `least - 1` where a cell is at fault."""
        values = self.numbers(column, empty)
        fractional, outside = values % 1 > 0, (values < least) | (values > most)
        self.refuse(fractional, column, "is not a whole number")
        self.refuse(outside & ~fractional, column, f"is not between {least} and {most}")
        return np.where(np.isnan(values) | fractional | outside, least - 1, values).astype(np.int64)

    def _number(self, cell: Cell, empty: float | None, infinite: bool) -> float:
        if cell == "":
            if empty is None:
                raise ValueError("is empty")
            return empty
        value = self._style.parse(cell) if isinstance(cell, str) else cell
        if not abs(value) <= _LARGEST_NUMBER and not (infinite and math.isinf(value)):
            raise ValueError(f"{quoted(str(cell))} is too large")
        return value

    def _cells(self, column: str) -> list[Cell]:
        at = self.columns.get(column)
        return ["" if at is None or at >= len(cells) else cells[at] for _, cells in self._rows]

    def _check_widths(self, names: list[str]) -> None:
        for number, cells in self._rows:
            if any(cell != "" for cell in cells[len(names) :]):
                self._faults.add(
                    f"{self.place}, row {number}",
                    f"has {len(cells)} cells under {len(names)} headings (an unquoted decimal comma?)",
                )


def read_csv_table(
    path: Path, keys: Collection[str], is_known: Callable[[str], bool], faults: Faults
) -> Table:
    """Read a delimited file, taking the delimiter under which the header names the most known columns."""
    text = read_text(path)
    head = text[:100_000].split("\n")[: 4 * _HEADER_WITHIN_ROWS]

    def known_columns(delimiter: str) -> int:
        rows = (line.split(delimiter) for line in head)
        return max(sum(is_known(column_name(cell)) for cell in row) for row in rows)

    delimiter = max(",;\t|", key=known_columns)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = ((reader.line_num, cells) for cells in reader if not _is_comment(cells))
        return Table(str(path), rows, keys, is_known, faults, "." if delimiter == "," else None)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None


def column_name(heading: Cell) -> str:
    """`Load (MW)`, ` load mw ` and `LOAD_MW` are all load_mw."""
    return re.sub(r"[\W_]+", "_", str(heading).lower()).strip("_")


def _column_names(headings: Sequence[Cell]) -> list[str]:
    """`from` and `to`, as plans are printed, stand in for from_bus and to_bus where those are absent."""
    names = [column_name(heading) for heading in headings]
    return [
        f"{name}_bus" if name in ("from", "to") and f"{name}_bus" not in names else name for name in names
    ]


def _is_header(cells: Sequence[Cell], keys: Collection[str]) -> bool:
    return sum(cell != "" for cell in cells) > 1 and any(name in keys for name in _column_names(cells))


def _is_comment(cells: Sequence[str]) -> bool:
    # A row that starts with # but holds numbers is data: `#3` is a fair name for a bus.
    starts = bool(cells) and cells[0].startswith("#")
    return starts and not any(re.match(r"\s*[-+.]?\d", cell) for cell in cells[1:])


def _clean(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    return " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", cell)).split())


def _label(cell: Cell) -> str:
    """Spreadsheets turn the label 7 into 7.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", unescape_formula(str(cell)))
