"""A table as people save it, with typed columns whose faults are collected by row and column."""

import logging
import math
import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.tables.headings import (
    IGNORE,
    Heading,
    Renames,
    did_you_mean,
    name_key,
    quantity_of,
    read_headings,
)
from tep_runner.formats.tables.numbers import AmbiguousNumber, NumberStyle, split_amount
from tep_runner.formats.tables.sheets import HEADER_WITHIN_ROWS, Block, Cell, Row, without_scratch_rows
from tep_runner.formats.tables.units import (
    Conversion,
    Quantity,
    conversion,
    is_unit,
    is_unit_of,
    money_in,
    plain,
    unit_key,
)
from tep_runner.formats.tables.vocabulary import Schema
from tep_runner.formats.text import unescape_formula
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.errors import InputError, first_few
from tep_runner.problem.scales import significant

log = logging.getLogger(__name__)

_LARGEST_NUMBER = 1e15
_MONEY = (Quantity.MONEY, Quantity.PRICE, Quantity.HOURLY_COST)
_DASHES = ("-", "\u2013", "\u2014")
_TOTAL = re.compile(r"\b((sub)?totals?|totais|totales|sum|soma|suma)\b")


class Table:
    """The rows below the header, which is the early row that names the most columns."""

    def __init__(self, block: Block, schema: Schema, faults: Faults, renames: Renames) -> None:
        self.place, self._schema, self._faults, self._renames = block.place, schema, faults, renames
        self._block, self._set_aside = block, set[str]()
        self.voltage_kv: Floats | None = None  # by row, for columns in ohms or amperes
        at, self.headings = self._find_header(block.rows)
        self._header = block.rows[at]
        self._rows = [row for row in block.rows[at + 1 :] if row[1] != self._header[1]]
        self._rows = without_scratch_rows(self.place, self._rows, self._header[1])
        self.columns = {each.column: at for at, each in enumerate(self.headings) if each.column}
        self._check_shape()
        self._units = self._read_units(block.rows[:at])
        numeric = (name for name in self.columns if quantity_of(schema, name) != Quantity.LABEL)
        texts = (
            split_amount(cell)[0] for name in numeric for cell in self._cells(name) if isinstance(cell, str)
        )
        self._style = NumberStyle(texts, block.usual_mark)

    def __len__(self) -> int:
        return len(self._rows)

    def widened(self, schema: Schema, faults: Faults) -> "Table | None":
        """The same rows under a schema with more columns and faults of its own; None if it finds no more."""
        found = {each.column for each in read_headings(schema, self._header[1], self._renames)}
        if not found & (schema.columns.keys() - self._schema.columns.keys()):
            return None
        above = [row for row in self._block.rows if row[0] < (self._rows[0][0] if self._rows else math.inf)]
        wider = Table(self._block._replace(rows=above + self._rows), schema, faults, self._renames)
        wider._rows, wider.voltage_kv = self._rows, self.voltage_kv
        return wider

    def has_columns(self, names: Collection[str]) -> bool:
        """Each name may be a choice, as in `dispatch_mw or capacity_mw`."""
        missing = [name for name in names if not self.columns.keys() & set(name.split(" or "))]
        if missing:
            found = ", ".join(filter(None, map(self._shown, self.headings)))
            advice = (
                "rename a heading, or map it with system.columns"
                if self._schema.synonyms
                else "rename a heading"
            )
            self._faults.add(self.place, f"no column {', '.join(missing)} (found: {found[:600]}); {advice}")
        return not missing

    def set_aside(self, column: str) -> None:
        """Count a column among those not read."""
        if self.columns.pop(column, None) is not None:
            self.headings = [Heading(each.text) if each.column == column else each for each in self.headings]
            self._set_aside.add(column)
            del self._units[column]

    def set_aside_unfit(self, needed: Collection[str]) -> None:
        """An optional column is not read for its name alone, as `Period` over `peak` would be."""
        for column, at in list(self.columns.items()):
            heading, cells = self.headings[at], [cell for cell in self._cells(column) if cell != ""]
            is_a_guess = (heading.is_translated or column == "year") and not heading.is_mapped
            if column in needed or not is_a_guess or quantity_of(self._schema, column) == Quantity.LABEL:
                continue
            try:
                conversion(quantity_of(self._schema, column), self._units[column])
            except ValueError:
                self.set_aside(column)
            if cells and not any(self._is_number(column, cell) for cell in cells):
                self.set_aside(column)

    def report_headings(self, in_ac: "Table | None") -> tuple[list[str], list[str]]:
        """Log how the headings were taken. Returns those that were not read, and those read only `in_ac`."""
        wider = in_ac or self
        for_ac = {
            at: wider._shown(wider.headings[at])
            for name, at in wider.columns.items()
            if name not in (*self._schema.columns, *self.columns)
        }
        translated = [
            table._shown(each)
            for table, headings in ((self, self.headings), (wider, [wider.headings[at] for at in for_ac]))
            for each in headings
            if each.column and (each.is_translated or table._units[each.column] != each.unit)
        ]
        if translated:
            log.info("%s: read %s", self.place, ", ".join(translated))
        unread = [
            wider._shown(each) or f"column {at + 1}, which has no heading"
            for at, each in enumerate(self.headings)
            if not each.column
            and at not in for_ac
            and self._renames.get(name_key(each.text)) != IGNORE
            and (each.text or any(at < len(cells) and cells[at] != "" for _, cells in self._rows))
        ]
        if unread:
            log.warning("%s: not read: %s", self.place, ", ".join(unread))
        return unread, list(for_ac.values())

    def drop_totals(self, column: str, real: Collection[str]) -> None:
        """Pass over totals, and notes of one cell. A row whose label is `real` is neither."""
        labels, is_total, is_note = self.labels(column, required=False), [], []
        for label, (_, cells) in zip(labels, self._rows, strict=True):
            texts = [plain(str(cell)) for cell in ([label] if label else cells)]
            filled = [cell for cell in cells if cell != ""]
            is_total.append(label not in real and any(map(_TOTAL.search, texts)))
            is_note.append(
                label not in real and len(filled) == 1 and " " in str(filled[0]) and not is_total[-1]
            )
        if len(labels) > 2 and not labels[-1]:
            is_total[-1] |= self._ends_in_sums()
        self.warn(is_total, "the totals row", "is passed over")
        self.warn(is_note, "a title or note", "is passed over")
        self._rows = [
            row for row, *dropped in zip(self._rows, is_total, is_note, strict=True) if not any(dropped)
        ]

    def row_number(self, row: int) -> int:
        return self._rows[row][0]

    def places(self) -> list[str]:
        return [f"{self.place}, row {number}" for number, _ in self._rows]

    def is_filled(self, column: str) -> Bools:
        return np.array([cell != "" for cell in self._cells(column)], dtype=bool)

    def refuse_other_money(self, column: str, costs: "Table") -> None:
        """Amounts are taken as they stand, so k$ here beside M$ in the `costs` would be misread."""
        if (own := self._money(column)) and (other := costs._money("cost")) and own[1] != other[1]:
            self._heading_fault(column, f"is not in the unit of the cost in {costs.place}; use one for both")

    def _money(self, column: str) -> tuple[str, str] | None:
        texts = (split_amount(cell)[1] for cell in self._cells(column) if isinstance(cell, str))
        return next(filter(None, map(money_in, filter(None, [self._units.get(column, ""), *texts]))), None)

    def fault(self, row: int, column: str, cause: str) -> None:
        self._faults.add(f"{self.place}, row {self.row_number(row)}, column {self._name(column)}", cause)

    def refuse(self, wrong: Iterable[object], column: str, cause: str) -> None:
        """Record a fault for each row where `wrong` is true."""
        cells = self._cells(column)
        for row in np.flatnonzero([bool(flag) for flag in wrong]).tolist():
            self.fault(row, column, f"{quoted(label_of(cells[row]))} {cause}")

    def warn(self, doubtful: Iterable[object], column: str, cause: str) -> None:
        """Log one warning for all the rows where `doubtful` is true."""
        if rows := [str(self.row_number(row)) for row, flag in enumerate(doubtful) if flag]:
            log.warning("%s, row %s: %s %s", self.place, first_few(rows), column, cause)

    def labels(self, column: str, required: bool = True) -> list[str]:
        labels = [label_of(cell) for cell in self._cells(column)]
        for row, label in enumerate(labels):
            if required and column in self.columns and not label:
                self.fault(row, column, "is empty")
        return labels

    def has_only_numbers(self, column: str) -> bool:
        """Or blanks."""
        try:
            conversion(quantity_of(self._schema, column), self._units[column])
            return all(cell == "" or self._amount(column, cell, False) for cell in self._cells(column))
        except ValueError:
            return False

    def refuse_without_unit(self, column: str, beside: str) -> None:
        """A bare R beside `X (ohm)` may be in ohms or in p.u."""
        if column in self.columns and not self._units[column] and self._conversion(beside) != Conversion():
            self._heading_fault(column, f"has no unit, and {self._name(beside)} is not in p.u.; give it one")

    def needs_voltage(self) -> bool:
        return any(self._conversion(column).voltage_power for column in self.columns)

    def numbers(
        self, column: str, empty: float | None = None, infinite: bool = False, skipped: Bools | None = None
    ) -> Floats:
        """In our unit; nan where a cell is `skipped` or at fault. Without `empty`, a blank is a fault."""
        values, usual = np.full(len(self), np.nan), self._conversion(column)
        if usual.voltage_power and self.voltage_kv is None:
            self._heading_fault(
                column, f"{quoted(self._units[column])} needs a voltage; add a column voltage_kv"
            )
            return values
        for row, cell in enumerate(self._cells(column)):
            if skipped is not None and skipped[row]:
                continue
            try:
                if cell == "" or (cell in _DASHES and (empty == 0 or column == "max_new")):
                    values[row] = _blank(empty) if cell == "" else 0.0
                else:
                    values[row] = self._converted(row, *self._amount(column, cell, infinite), usual)
            except ValueError as error:
                self.fault(row, column, str(error))
        if quantity_of(self._schema, column) in _MONEY:
            self._check_one_money(column)
        return values

    def counts(
        self, column: str, least: int, most: int, empty: int | None = None, skipped: Bools | None = None
    ) -> Ints:
        """The column's whole numbers, `least - 1` where a cell is `skipped` or at fault."""
        values = self.numbers(column, empty, skipped=skipped)
        fractional, outside = values % 1 > 0, (values < least) | (values > most)
        self.refuse(fractional, column, "is not a whole number")
        self.refuse(outside & ~fractional, column, f"is not between {least} and {most}")
        return np.where(np.isnan(values) | fractional | outside, least - 1, values).astype(np.int64)

    def _amount(self, column: str, cell: Cell, infinite: bool) -> tuple[float, Conversion | None]:
        """The cell's number, and the conversion of a unit that it has of its own."""
        number, unit = split_amount(cell) if isinstance(cell, str) else ("", "")
        quantity = quantity_of(self._schema, column)
        is_money = quantity in _MONEY
        if quantity != Quantity.MONEY and is_money and (money_in(unit) or ("", ""))[1]:
            raise ValueError(f"{quoted(str(cell))} has a scale; write the amount out")
        if unit and not (
            money_in(unit) if is_money else is_unit_of(quantity, unit) and quantity != Quantity.COUNT
        ):
            raise ValueError(f"{quoted(str(cell))} is not a number")
        value = self._style.parse(number) if isinstance(cell, str) else cell
        if not abs(value) <= _LARGEST_NUMBER and not (infinite and math.isinf(value)):
            raise ValueError(f"{quoted(str(cell))} is too large")
        return value, conversion(quantity, unit) if unit and not is_money else None

    def _is_number(self, column: str, cell: Cell) -> bool:
        try:
            return cell in _DASHES or self._amount(column, cell, infinite=True) is not None
        except ValueError as error:
            return isinstance(error, AmbiguousNumber)

    def _converted(self, row: int, value: float, own: Conversion | None, usual: Conversion) -> float:
        factor, voltage_power = own or usual
        if voltage_power:
            if self.voltage_kv is None or not self.voltage_kv[row] > 0:
                raise ValueError(
                    "is in ohms or amperes, and its row has no one voltage_kv to convert it with"
                )
            factor *= self.voltage_kv[row] ** voltage_power
        return value if factor == 1 else significant(value * factor, 15)

    def _conversion(self, column: str) -> Conversion:
        try:
            return conversion(quantity_of(self._schema, column), self._units.get(column, ""))
        except ValueError as error:
            # A heading that the user has mapped may hold any remark, as in `Load (2030)`.
            if (
                not self.headings[self.columns[column]].is_mapped
                or is_unit(self._units[column])
                or "/" in self._units[column]
            ):
                self._heading_fault(column, str(error))
            return Conversion()

    def _check_one_money(self, column: str) -> None:
        """A currency sign may be left out, but `20M` beside `500k` or `20` would be misread."""
        cells = [cell for cell in self._cells(column) if cell not in ("", 0.0, "0")]
        found = [(isinstance(cell, str) and money_in(split_amount(cell)[1])) or ("", "") for cell in cells]
        currencies = {"$" if each in ("us$", "usd") else each for each, _ in found if each}
        scales = {scale for _, scale in found}
        heading_scale = (money_in(self._units.get(column, "")) or ("", ""))[1]
        if len(currencies) > 1 or len(scales) > 1 or (heading_scale and scales - {"", heading_scale}):
            examples = dict(zip(found, cells, strict=True)).values()
            self._heading_fault(
                column, f"mixes units, as in {first_few([quoted(label_of(each)) for each in examples])}"
            )

    def _ends_in_sums(self) -> bool:
        agreeing = []
        for column in self.columns:
            *cells, last = self._cells(column)
            if last != "":
                try:
                    amounts = [self._amount(column, cell, False)[0] for cell in (*cells, last) if cell != ""]
                except ValueError:
                    return False
                agreeing.append(math.isclose(sum(amounts[:-1]), amounts[-1], rel_tol=1e-3))
        return bool(agreeing) and all(agreeing)

    def _find_header(self, rows: list[Row]) -> tuple[int, list[Heading]]:
        early = [read_headings(self._schema, cells, self._renames) for _, cells in rows[:HEADER_WITHIN_ROWS]]
        named = [
            len({each.column for each in headings} - {None}) * (sum(bool(each.text) for each in headings) > 1)
            for headings in early
        ]
        if not any(named):
            wanted = " and ".join(" or ".join(group) for group in self._schema.marks)
            first = max(
                (", ".join(filter(None, map(label_of, cells))) for _, cells in rows[:5]), key=len, default=""
            )[:200]
            raise InputError(
                f"{self.place}: no header row with the columns {wanted} "
                f"was found (found: {first or 'nothing'})"
            )
        return named.index(max(named)), early[named.index(max(named))]

    def _read_units(self, above: list[Row]) -> dict[str, str]:
        """From the headings, and from a row of units straight below or above them."""
        units = {column: self.headings[at].unit for column, at in self.columns.items()}
        if self._rows and (given := self._units_in(self._rows[0][1])):
            del self._rows[0]
        elif above and (given := self._units_in(above[-1][1])):
            above = above[:-1]
        else:
            given = {}
        for column, unit in given.items():
            if is_unit(units[column]) and unit_key(units[column]) != unit_key(unit):
                self._heading_fault(
                    column, f"is in {units[column]} by its heading, and in {quoted(unit)} beside it"
                )
            units[column] = unit
        for number, cells in above:
            words = re.findall(r"%|[^\W\d]{2,}", plain(" ".join(map(str, cells))))
            if any(word == "base" or (is_unit(word) and word not in ("mw", "kv")) for word in words):
                log.warning(
                    "%s, row %d: a unit or base above the header is not applied; put it in a heading",
                    self.place,
                    number,
                )
        return units

    def _units_in(self, cells: Sequence[Cell]) -> dict[str, str]:
        """Empty unless the row is one of units."""
        given = {
            column: cells[at]
            for column, at in self.columns.items()
            if at < len(cells) and cells[at] not in ("", *_DASHES)
        }
        texts = {
            column: str(cell)
            for column, cell in given.items()
            if quantity_of(self._schema, column) != Quantity.LABEL
        }
        if any(re.fullmatch(r"[-+]?[\d.,e]+|inf", text.lower()) for text in texts.values()) or not any(
            is_unit(text) or is_unit_of(quantity_of(self._schema, column), text)
            for column, text in texts.items()
        ):
            return {}
        return {
            column: text
            for column, text in texts.items()
            if quantity_of(self._schema, column) != Quantity.COUNT
        }

    def _check_shape(self) -> None:
        for column in self.columns:
            if len(rivals := [quoted(each.text) for each in self.headings if each.column == column]) > 1:
                cause = f"the column {column} appears twice, as {' and '.join(rivals)}"
                self._faults.add(f"{self.place}, row {self._header[0]}", cause)
        for number, cells in self._rows:
            if any(cell != "" for cell in cells[len(self.headings) :]):
                self._faults.add(
                    f"{self.place}, row {number}",
                    f"has {len(cells)} cells under {len(self.headings)} "
                    "headings (an unquoted decimal comma?)",
                )

    def _heading_fault(self, column: str, cause: str) -> None:
        self._faults.add(f"{self.place}, row {self._header[0]}, column {self._name(column)}", cause)

    def _name(self, column: str) -> str:
        heading = self.headings[self.columns[column]] if column in self.columns else None
        return f"{quoted(heading.text)} ({column})" if heading and heading.is_translated else column

    def _shown(self, heading: Heading) -> str:
        if heading.column is None:
            absent = [name for name in self._schema.columns if name not in (*self.columns, *self._set_aside)]
            return heading.text and quoted(heading.text) + did_you_mean(self._schema, heading.text, absent)
        unit = self._units[heading.column]
        if not heading.is_translated and unit == heading.unit:
            return heading.column
        return f"{quoted(heading.text)} as {heading.column}" + (
            f" (from {unit})" if self._conversion(heading.column) != Conversion() else ""
        )

    def _cells(self, column: str) -> Sequence[Cell]:
        at = self.columns.get(column)
        return ["" if at is None or at >= len(cells) else cells[at] for _, cells in self._rows]


def _blank(empty: float | None) -> float:
    if empty is None:
        raise ValueError("is empty")
    return empty


def label_of(cell: Cell) -> str:
    """Spreadsheets turn the label 7 into 7.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", unescape_formula(str(cell)))
