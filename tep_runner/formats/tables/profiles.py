"""The profiles table. It may have millions of cells, and its columns go by the users' own names."""

import logging
import re
from collections.abc import Collection, Sequence

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.tables.headings import Renames, read_headings
from tep_runner.formats.tables.numbers import NumberStyle, split_amount
from tep_runner.formats.tables.profile_units import ProfileUnit, split_unit, unit_named
from tep_runner.formats.tables.sheets import HEADER_WITHIN_ROWS, Block, Cell, Row, without_scratch_rows
from tep_runner.formats.tables.table import Table, label_of
from tep_runner.formats.tables.time_stamps import counts_rows, is_at_a_clock_change, odd_spacing, row_labels
from tep_runner.formats.tables.units import Quantity, conversion
from tep_runner.formats.tables.vocabulary import PROFILES
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.errors import InputError, first_few
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.profiles import Profiles
from tep_runner.problem.system import MAX_HOURS

log = logging.getLogger(__name__)

_LARGEST_FACTOR = 1e9
_LIKELY_FACTOR = {"load": 2.5, "capacity": 1.5}  # above these, a column is more often in % or MW
_FAULTS_PER_COLUMN = 5
_SUMMARIES = ("total", "totals", "sum", "mean", "average", "max", "min", "soma", "suma", "media", "média")
_NO_VALUE = ("", "-", "n/a", "n/e", "na", "nan", "#n/a")
_GROUPED_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")


class ProfileTable:
    """Other tables look up their profiles first. Only those columns are then read."""

    def __init__(
        self, block: Block, wanted: Collection[str], row_hours: float, faults: Faults, renames: Renames
    ) -> None:
        """`wanted` are the names that other tables give as their profile."""
        self.place, self._usual_mark, self._faults = block.place, block.usual_mark, faults
        self._row_hours = row_hours
        at = _header_at(block, wanted, renames)
        self._header_row, header = block.rows[at]
        self._headings = [label_of(cell) for cell in header]
        self._units = [split_unit(heading)[1] for heading in self._headings]
        self._rows = [row for row in block.rows[at + 1 :] if row[1] != header]
        self._read_row_of_units()
        self._rows = without_scratch_rows(self.place, self._rows, header)
        if not 0 < len(self._rows) <= MAX_HOURS:
            cause = f"{len(self._rows):,} hours are past the limit of {MAX_HOURS:,}"
            raise InputError(f"{block.place}: {cause if self._rows else 'has no rows below its header'}")
        self._known = read_headings(PROFILES, header, renames)
        self._used: list[int] = []  # places in a row
        self._names: list[str] = []  # of those, as the other tables spell them
        self._of_capacity: set[int] = set()
        self.columns_in_mw: list[int] = []  # of the result of `read`

    @property
    def headings(self) -> list[str]:
        return self._headings

    def columns_for(self, table: Table, is_capacity: bool, of_case: Sequence[str] = ()) -> Ints:
        """Each row's profile, as a column of the result of `read`, with those `of_case` put before it."""
        labels = table.labels("profile", required=False)
        column_of = {"": NO_PROFILE} | {name: at for at, name in enumerate(of_case)}
        for label in dict.fromkeys(filter(None, labels)):
            if (place := self._place_of(label)) is not None:
                if place not in self._used:
                    self._used.append(place)
                    self._names.append(label)
                self._of_capacity |= {place} if is_capacity else set()
                column_of[label] = len(of_case) + self._used.index(place)
        is_twice = [label in of_case and self._place_of(label) is not None for label in labels]
        table.refuse(is_twice, "profile", "is a profile of the case too; give this one another name")
        cause = f"is no column of the profiles table (found: {first_few(self._headings)})"
        table.refuse([label not in column_of for label in labels], "profile", cause)
        return np.array([column_of.get(label, NO_PROFILE) for label in labels], dtype=np.int64)

    def read(self) -> Profiles:
        """The columns of `columns_in_mw` are in MW, and have yet to be shared out."""
        self._check_shape()
        own = self._own_columns()
        extras = [own[name] for name in ("duration", "follow_load") if name in own]
        hours, label_places = self._labels(own.get("hour"), taken=self._used + extras)
        if "duration" not in own and (spacing := odd_spacing(hours, self._row_hours)):
            advice = "set system.row_hours, or add a column duration"
            log.warning(
                "%s: %s, and each row counts as %g h; %s", self.place, spacing, self._row_hours, advice
            )
        hours = self._without_skipped_hour(hours)
        # Drawn factors are named after buses and generators, whose names are no units.
        units = {
            place: unit_named(self._units[place] * (hours[0] != "draw 1"), self._row_hours)
            for place in self._used
        }
        values = self._values(units | dict.fromkeys(extras, ProfileUnit()))
        for place in [*extras, *sorted(self._of_capacity)]:
            self._refuse(place, values[place] < 0, "is negative")
        self._comment(values, units, label_places)
        duration, follows_load = np.full(len(hours), self._row_hours), np.zeros(len(hours), dtype=bool)
        if "duration" in own:
            duration = self._durations(own["duration"], values[own["duration"]])
        if "follow_load" in own:
            follows_load = values[own["follow_load"]] != 0
        self.columns_in_mw = [column for column, place in enumerate(self._used) if units[place].is_power]
        factor = (
            np.array([values[place] for place in self._used]).reshape(len(self._used), len(hours)).T.copy()
        )
        return Profiles(tuple(hours), tuple(self._names), factor, duration, follows_load)

    def _read_row_of_units(self) -> None:
        """It stands straight below the header, and has no number in it."""
        cells = [str(cell).strip("()[]") for cell in self._rows[0][1]] if self._rows else []
        given = {
            at: cell
            for at, cell in enumerate(cells[: len(self._units)])
            if split_unit(cell) == ("", cell) != ("", "")
        }
        if not given or re.search(r"\d", "".join(cells)):
            return
        for at, unit in given.items():
            if self._units[at].lower() not in ("", unit.lower()):
                self._fault(0, at, f"is in {self._units[at]} by its heading, and in {quoted(unit)} below it")
            self._units[at] = unit
        del self._rows[0]

    def _check_shape(self) -> None:
        width = len(self._headings)
        for number, cells in self._rows:
            if any(cell != "" for cell in cells[width:]):
                cause = f"has {len(cells)} cells under {width} headings (an unquoted decimal comma?)"
                self._faults.add(f"{self.place}, row {number}", cause)
        self._faults.raise_any()

    def _own_columns(self) -> dict[str, int]:
        """The places of hour, duration and follow_load. `Hours` above 1, 2, 3 is no duration."""
        own: dict[str, int] = {}
        for place, heading in enumerate(self._known):
            is_a_guess = heading.column == "duration" and heading.is_last_resort
            if (
                heading.column
                and place not in self._used
                and not (is_a_guess and counts_rows(self._texts(place)))
            ):
                own.setdefault(heading.column, place)
        return own

    def _labels(self, named: int | None, taken: list[int]) -> tuple[list[str], list[int]]:
        """Time comes in the first few columns, and a label is never a fraction."""
        early = [at for at in range(min(len(self._headings), 8)) if at not in taken]
        columns = {at: self._texts(at) for at in [*early, *[named] * (named is not None)] if at is not None}
        columns = {
            at: cells
            for at, cells in columns.items()
            if at == named
            or (any(cells) and not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in cells[:100]))
        }
        hours, places = row_labels(self._headings, columns, named, len(self._rows))
        for place in places:
            self._refuse(place, np.array([not cell for cell in columns[place]]), "is empty")
            is_total = [cell.casefold() in _SUMMARIES for cell in columns[place]]
            self._refuse(place, np.array(is_total), "is no hour; delete this row")
        if places != [named]:
            source = " and ".join(quoted(self._headings[at] or f"column {at + 1}") for at in places)
            log.info("%s: read %s as hour", self.place, source or "the rows' numbers")
        if repeats := len(hours) - len(set(hours)):
            log.warning("%s: %d rows repeat an earlier row's hour; each counts in full", self.place, repeats)
        return hours, places

    def _without_skipped_hour(self, hours: list[str]) -> list[str]:
        """Data in local time has a row without values for the hour that daylight saving skips."""
        is_blank = np.ones(len(hours), dtype=bool)
        for place in self._used:
            is_blank &= [str(cell).lower() in _NO_VALUE for cell in self._cells(place)]
            if not is_blank.any():
                return hours
        skipped = {row for row in np.flatnonzero(is_blank).tolist() if is_at_a_clock_change(hours[row])}
        most = 12 * (1 + len(hours) // 8_760)  # an hour a year, in rows of as little as five minutes
        if (
            not skipped
            or len(skipped) > most
            or len(skipped) == len(hours)
            or len({hours[row][:10] for row in skipped}) > most // 12
        ):
            return hours
        rows = first_few([str(self._rows[row][0]) for row in sorted(skipped)])
        log.warning(
            "%s, row %s: is blank, and left out as the hour that daylight saving skips", self.place, rows
        )
        self._rows = [each for row, each in enumerate(self._rows) if row not in skipped]
        return [each for row, each in enumerate(hours) if row not in skipped]

    def _values(self, units: dict[int, ProfileUnit]) -> dict[int, Floats]:
        """By place, as factors or in MW."""
        texts = {place: {cell for cell in self._cells(place) if isinstance(cell, str)} for place in units}
        numbers = {split_amount(text)[0] for text in set().union(*texts.values())}
        style = NumberStyle(numbers, self._usual_mark)
        grouped = {
            text
            for at, unit in units.items()
            if unit.is_power
            for text in texts[at]
            if _GROUPED_THOUSANDS.fullmatch(text)
        }
        if grouped and self._usual_mark == "." and style.is_open:
            log.warning(
                "%s: in MW such as %s, the comma is taken to mark thousands", self.place, quoted(min(grouped))
            )
            style = NumberStyle([*numbers, "0.5"], ".")
        known: dict[ProfileUnit, dict[str, float | str]] = {unit: {} for unit in units.values()}
        for place, unit in units.items():
            known[unit] |= {text: _value(style, text, unit) for text in texts[place] - known[unit].keys()}
        return {place: self._numbers(place, known[unit], unit.scale) for place, unit in units.items()}

    def _comment(
        self, values: dict[int, Floats], units: dict[int, ProfileUnit], label_places: list[int]
    ) -> None:
        if converted := [
            f"{quoted(self._headings[at])} in {self._units[at]}"
            for at, unit in units.items()
            if unit != ProfileUnit()
        ]:
            log.info("%s: read %s", self.place, first_few(converted))
        if large := [
            f"{quoted(self._headings[at])} by up to {values[at].max():g}"
            for at, unit in units.items()
            if not unit.is_power
            and values[at].max() > _LIKELY_FACTOR["capacity" if at in self._of_capacity else "load"]
        ]:
            advice = "are they in % or MW? Then say so in the heading, as in `Wind (MW)`"
            log.warning("%s: multiplies with %s; %s", self.place, first_few(large), advice)
        if unread := [
            quoted(text)
            for at, text in enumerate(self._headings)
            if text and at not in (*label_places, *values)
        ]:
            log.warning("%s: no bus, generator or corridor has the profile %s", self.place, first_few(unread))

    def _durations(self, place: int, values: Floats) -> Floats:
        heading = self._known[place]
        try:
            duration = values * conversion(Quantity.HOURS, heading.unit).factor
        except ValueError as error:
            raise InputError(f"{self.place}, row {self._header_row}, column duration: {error}") from None
        if heading.is_translated:
            log.info("%s: read %s as duration, %g h in all", self.place, quoted(heading.text), duration.sum())
        if not duration.sum() > 0:
            self._faults.add(f"{self.place}, column duration", "has no hours at all")
        return duration

    def _place_of(self, label: str) -> int | None:
        """By the heading as it is, in any case, or without its unit."""
        for key in (str, str.casefold, lambda text: split_unit(text)[0].casefold()):
            wanted = label if key is str else label.casefold()
            places = [
                at
                for at, each in enumerate(self._headings)
                if key(each) == wanted and self._known[at].column != "hour"
            ]
            if len(places) > 1:
                self._faults.add(
                    f"{self.place}, row {self._header_row}", f"the column {quoted(label)} appears twice"
                )
            if places:
                return places[0]
        return None

    def _cells(self, place: int) -> Sequence[Cell]:
        return [cells[place] if place < len(cells) else "" for _, cells in self._rows]

    def _texts(self, place: int) -> list[str]:
        return [label_of(cell) for cell in self._cells(place)]

    def _numbers(self, place: int, known: dict[str, float | str], scale: float) -> Floats:
        values = [known[cell] if isinstance(cell, str) else cell * scale for cell in self._cells(place)]
        for row in [row for row, value in enumerate(values) if isinstance(value, str)][:_FAULTS_PER_COLUMN]:
            self._fault(row, place, str(values[row]))
        numbers = np.array([1.0 if isinstance(value, str) else value for value in values])
        self._refuse(place, ~(np.abs(numbers) <= _LARGEST_FACTOR), "is too large")
        return numbers

    def _refuse(self, place: int, wrong: Bools, cause: str) -> None:
        for row in np.flatnonzero(wrong)[:_FAULTS_PER_COLUMN].tolist():
            self._fault(
                row, place, f"{quoted(label_of(self._cells(place)[row]))} {cause}".removeprefix("'' ")
            )

    def _fault(self, row: int, place: int, cause: str) -> None:
        column = self._headings[place] or place + 1
        self._faults.add(f"{self.place}, row {self._rows[row][0]}, column {column}", cause)


def _header_at(block: Block, wanted: Collection[str], renames: Renames) -> int:
    """The early row that names the most profiles, and with them the hour. Notes may stand above it."""
    names = {name.casefold() for name in wanted}

    def fit(row: Row) -> tuple[int, bool]:
        texts = [label_of(cell).casefold() for cell in row[1] if cell != ""]
        has_hour = any(each.column == "hour" for each in read_headings(PROFILES, row[1], renames))
        named = names & {*texts, *(split_unit(text)[0] for text in texts)}
        is_data = not has_hour and all(name.isdecimal() for name in named) and row is not block.rows[0]
        return len(named) * (not is_data), has_hour

    fits = [fit(row) for row in block.rows[:HEADER_WITHIN_ROWS]]
    if not any(map(any, fits)):
        first = first_few([label_of(cell) for cell in block.rows[0][1]]) if block.rows else "nothing"
        columns = first_few([quoted(name) for name in wanted])
        raise InputError(
            f"{block.place}: no header row with the column hour or {columns} was found (found: {first})"
        )
    return fits.index(max(fits))


def _value(style: NumberStyle, text: str, unit: ProfileUnit) -> float | str:
    """The factor or the MW, or why there is none."""
    number, own_unit = split_amount(text)
    try:
        if own_unit not in ("", "%") or (own_unit and unit.is_power):
            return f"{quoted(text)} is not {'a plain number' if unit.is_power else 'a factor'}"
        if not text:
            return "is empty"
        return style.parse(number) / 100 if own_unit else style.parse(number) * unit.scale
    except ValueError as error:
        return str(error)
