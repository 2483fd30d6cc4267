"""The profiles table. It may have millions of cells, and its columns go by the users' own names."""

import logging
from collections.abc import Sequence

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.tables.headings import Renames, read_headings
from tep_runner.formats.tables.numbers import NumberStyle, split_amount
from tep_runner.formats.tables.sheets import HEADER_WITHIN_ROWS, Block, Cell
from tep_runner.formats.tables.table import Table, label_of
from tep_runner.formats.tables.units import Quantity, conversion
from tep_runner.formats.tables.vocabulary import PROFILES
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.errors import InputError, first_few
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.profiles import Profiles
from tep_runner.problem.system import MAX_HOURS

log = logging.getLogger(__name__)

_LARGEST_FACTOR = 1e9
_LIKE_A_PERCENTAGE = 5.0
_FAULTS_PER_COLUMN = 5
_SUMMARIES = ("total", "totals", "sum", "mean", "average", "max", "min", "soma", "suma", "media", "média")


class ProfileTable:
    """Other tables look up their profiles first. Only those columns are then read."""

    def __init__(self, block: Block, faults: Faults, renames: Renames) -> None:
        self.place, self._usual_mark, self._faults = block.place, block.usual_mark, faults
        early = (read_headings(PROFILES, cells, renames) for _, cells in block.rows[:HEADER_WITHIN_ROWS])
        found = ((at, each) for at, each in enumerate(early) if any(one.column == "hour" for one in each))
        at, headings = next(found, (0, []))
        if not headings:
            first = first_few([label_of(cell) for cell in block.rows[0][1]]) if block.rows else "nothing"
            raise InputError(f"{block.place}: no header row with the column hour was found (found: {first})")
        self._header_row, header = block.rows[at]
        self._rows = [row for row in block.rows[at + 1 :] if row[1] != header]
        if not 0 < len(self._rows) <= MAX_HOURS:
            cause = f"{len(self._rows):,} hours are past the limit of {MAX_HOURS:,}"
            raise InputError(f"{block.place}: {cause if self._rows else 'has no rows below its header'}")
        self._own = {each.column: place for place, each in reversed(list(enumerate(headings))) if each.column}
        self._headings = [label_of(cell) for cell in header]
        self._used: list[int] = []  # places in a row
        self._names: list[str] = []  # of those, as the other tables spell them
        self._units = [each.unit for each in headings]
        self._of_capacity: set[int] = set()

    def columns_for(self, table: Table, is_capacity: bool) -> Ints:
        """Each row's profile, as a column of the result of `read`."""
        labels, column_of = table.labels("profile", required=False), {"": NO_PROFILE}
        for label in dict.fromkeys(filter(None, labels)):
            if (place := self._place_of(label)) is not None:
                if place not in self._used:
                    self._used.append(place)
                    self._names.append(label)
                self._of_capacity |= {place} if is_capacity else set()
                column_of[label] = self._used.index(place)
        cause = f"is no column of the profiles table (found: {first_few(self._headings)})"
        table.refuse([label not in column_of for label in labels], "profile", cause)
        return np.array([column_of.get(label, NO_PROFILE) for label in labels], dtype=np.int64)

    def read(self) -> Profiles:
        width, own = len(self._headings), self._own
        for number, cells in self._rows:
            if any(cell != "" for cell in cells[width:]):
                cause = f"has {len(cells)} cells under {width} headings (an unquoted decimal comma?)"
                self._faults.add(f"{self.place}, row {number}", cause)
        self._faults.raise_any()
        hours = tuple(map(label_of, self._cells(own["hour"])))
        self._check_hours(hours)
        extras = [
            own[name] for name in ("duration", "follow_load") if name in own and own[name] not in self._used
        ]
        texts = {
            cell for place in self._used + extras for cell in self._cells(place) if isinstance(cell, str)
        }
        style = NumberStyle((split_amount(text)[0] for text in texts), self._usual_mark)
        known = {text: _value(style, text) for text in texts}
        values = {place: self._numbers(place, known) for place in self._used + extras}
        for place in [*extras, *sorted(self._of_capacity)]:
            self._refuse(place, values[place] < 0, "is negative")
        if large := [
            quoted(self._headings[at]) for at in self._used if values[at].max() > _LIKE_A_PERCENTAGE
        ]:
            log.warning(
                "%s: %s multiply by more than %g; are they in %% or MW?",
                self.place,
                first_few(large),
                _LIKE_A_PERCENTAGE,
            )
        if unread := [
            quoted(text)
            for at, text in enumerate(self._headings)
            if text and at not in (own["hour"], *values)
        ]:
            log.warning("%s: no bus or generator has the profile %s", self.place, first_few(unread))
        duration, follows_load = np.ones(len(hours)), np.zeros(len(hours), dtype=bool)
        if own.get("duration") in extras:
            duration = values[own["duration"]] * self._hours_per_unit()
        if own.get("follow_load") in extras:
            follows_load = values[own["follow_load"]] != 0
        if not duration.sum() > 0:
            self._faults.add(f"{self.place}, column duration", "has no hours at all")
        factor = (
            np.array([values[place] for place in self._used]).reshape(len(self._used), len(hours)).T.copy()
        )
        return Profiles(hours, tuple(self._names), factor, duration, follows_load)

    def _hours_per_unit(self) -> float:
        try:
            return conversion(Quantity.HOURS, self._units[self._own["duration"]]).factor
        except ValueError as error:
            raise InputError(f"{self.place}, row {self._header_row}, column duration: {error}") from None

    def _place_of(self, label: str) -> int | None:
        for text in (str, str.casefold):
            places = [
                at
                for at, each in enumerate(self._headings)
                if text(each) == text(label) and at != self._own["hour"]
            ]
            if len(places) > 1:
                self._faults.add(
                    f"{self.place}, row {self._header_row}", f"the column {quoted(label)} appears twice"
                )
            if places:
                return places[0]
        return None

    def _check_hours(self, hours: tuple[str, ...]) -> None:
        place, is_total = self._own["hour"], [hour.casefold() in _SUMMARIES for hour in hours]
        self._refuse(place, np.array([not hour for hour in hours]), "is empty")
        self._refuse(place, np.array(is_total), "is no hour; delete this row")
        if repeats := len(hours) - len(set(hours)):
            log.warning(
                "%s: %d rows repeat an earlier row's hour; each counts as an hour", self.place, repeats
            )

    def _cells(self, place: int) -> Sequence[Cell]:
        return [cells[place] if place < len(cells) else "" for _, cells in self._rows]

    def _numbers(self, place: int, known: dict[str, float | str]) -> Floats:
        values = [known[cell] if isinstance(cell, str) else cell for cell in self._cells(place)]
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
        self._faults.add(f"{self.place}, row {self._rows[row][0]}, column {self._headings[place]}", cause)


def _value(style: NumberStyle, text: str) -> float | str:
    """The factor, or why there is none."""
    number, unit = split_amount(text)
    try:
        if unit not in ("", "%"):
            return f"{quoted(text)} is not a factor"
        return style.parse(number) / (100 if unit else 1) if text else "is empty"
    except ValueError as error:
        return str(error)
