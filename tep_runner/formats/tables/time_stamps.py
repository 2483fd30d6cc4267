"""The labels of a profiles table's rows: which column holds them, and what they say about time.

Only the time of day is ever parsed, so it does not matter in which order a date has its day and month.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from tep_runner.formats.tables.headings import name_key

_DATE = re.compile(r"(?<!\d)(\d{4}|\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d?)(?!\d)")
_TIME = re.compile(r"(?<![\d:+])(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)? ?(am|pm)?", re.IGNORECASE)
_CALENDAR_HEADINGS = {
    "date": "date data fecha datum",
    "year": "year ano",
    "month": "month mes",
    "day": "day dia",
}
_CLOCK_HEADINGS = {
    "hour": "hour hours hr he hourending hora time",
    "minute": "minute min minuto",
    "period": "period",
}
_DAY_MINUTES = 24 * 60
_CLOCK_CHANGE_MONTHS = {3, 4, 9, 10}
_LATEST_CLOCK_CHANGE_MINUTES = 4 * 60


def row_labels(
    headings: Sequence[str], columns: Mapping[int, list[str]], named: int | None, count: int
) -> tuple[list[str], list[int]]:
    """The labels, and the columns that they are made from.

    `columns` are those that hold no profile, by their place. `named` is the one that is headed as the hour.
    """
    parts = {
        part: at
        for part, names in (_CALENDAR_HEADINGS | _CLOCK_HEADINGS).items()
        for at in sorted(columns, reverse=True)
        if name_key(headings[at]) in names.split()
    }
    stamped = [at for at, cells in columns.items() if _DATE.search(cells[0]) or _TIME.search(cells[0])]
    if named is not None:
        needs_its_date = parts.keys() & _CALENDAR_HEADINGS and not _DATE.search(columns[named][0])
        if not (needs_its_date or _mostly_repeat(columns[named])):
            return columns[named], [named]
    # Local time repeats an hour in autumn, and a date alone repeats all day.
    finest = max(stamped, key=lambda at: len(set(columns[at])), default=None)
    if finest is not None and finest not in parts.values() and not _mostly_repeat(columns[finest]):
        return columns[finest], [finest]
    if len(parts) > 1:
        rows = zip(*(columns[at] for at in parts.values()), strict=True)
        return [_joined(dict(zip(parts, row, strict=True))) for row in rows], list(parts.values())
    first = next((at for at in (named, finest, *parts.values(), 0) if at in columns), None)
    return ([str(row + 1) for row in range(count)], []) if first is None else (columns[first], [first])


def counts_rows(cells: Sequence[str]) -> bool:
    """As 1, 2, 3 does, even if it starts again each day."""
    steps = [
        one.isdecimal() and two.isdecimal() and float(two) - float(one) == 1 for one, two in pairwise(cells)
    ]
    return cells[0] in ("0", "1") and sum(steps) > 0.9 * len(steps)


def odd_spacing(labels: Sequence[str], row_hours: float) -> str:
    """How the stamps are spaced, if not by `row_hours`. Empty too for labels that are no stamps."""
    minutes = [_minute_of_day(label) for label in labels]
    dates = [found[0] if (found := _DATE.search(label)) else None for label in labels]
    if len(labels) < 2 or (None in minutes and None in dates):
        return ""
    if None in minutes:
        rows_a_day = Counter(Counter(dates).values()).most_common(1)[0][0]
        steps = [_DAY_MINUTES / rows_a_day] * len(labels)
    else:
        forward = ((two or 0) - (one or 0) for one, two in pairwise(minutes))
        changes = (one != two for one, two in pairwise(dates))
        steps = [
            min(step % _DAY_MINUTES, -step % _DAY_MINUTES) or _DAY_MINUTES * is_new_day
            for step, is_new_day in zip(forward, changes, strict=True)
        ]
    odd = [step for step in steps if step and abs(step - 60 * min(row_hours, 24)) > 0.1]
    clock_changes = 2 + 2 * len(labels) * row_hours // 8_760
    if (len(odd) <= clock_changes and 2 * len(odd) < len(steps)) or not odd:
        return ""
    step, count = Counter(odd).most_common(1)[0]
    spacing = "a day or more" if step == _DAY_MINUTES else f"{step:g} minutes"
    if count < len(steps) / 2 or 10 * (len(steps) - count) > len(steps):
        return f"{count:,} of its time stamps are {spacing} after the one before"
    return f"its time stamps are {spacing} apart"


def is_at_a_clock_change(label: str) -> bool:
    """In the small hours of a month in which some country starts daylight saving."""
    date, minute = _DATE.search(label), _minute_of_day(label)
    if date is None or minute is None or minute >= _LATEST_CLOCK_CHANGE_MINUTES:
        return False
    months = [date[2]] if len(date[1]) == 4 else [date[1], date[2]]
    return not _CLOCK_CHANGE_MONTHS.isdisjoint(map(int, months))


def _mostly_repeat(cells: Sequence[str]) -> bool:
    return len(set(cells)) < 0.9 * len(cells)


def _joined(parts: dict[str, str]) -> str:
    date = parts.get("date") or "-".join(
        parts[each].zfill(2) for each in ("year", "month", "day") if each in parts
    )
    hour = parts.get("hour", "")
    time = f"{hour.zfill(2)}:{parts.get('minute', '').zfill(2)}" if hour.isdecimal() else hour
    return " ".join(filter(None, [date.removesuffix(" 00:00:00"), time, parts.get("period")]))


def _minute_of_day(label: str) -> int | None:
    if (found := _TIME.search(label)) is None:
        return None
    hour = int(found[1]) % 12 + 12 * (found[3].lower() == "pm") if found[3] else int(found[1])
    return 60 * hour + int(found[2])
