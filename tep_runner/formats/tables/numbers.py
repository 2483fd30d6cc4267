"""Numbers as people write them: decimal points or commas, with or without grouped thousands."""

import re
from collections.abc import Iterable

from tep_runner.formats.faults import quoted

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d*)?")
_OTHER = {".": ",", ",": "."}
_WRITTEN_WITH = {
    mark: re.compile(rf"[-+]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?")
    for mark, group in _OTHER.items()
}
_WITH_A_UNIT = re.compile(
    r"([^\d.,+-]{0,6})"  # a currency
    r"([-+]?[\d.,][\d.,'\u2019 ]{0,30}?(?:[eE][-+]?\d+)?)"
    r" ?([^\d.,'\u2019 ]\D{0,12})?"
)


def split_amount(cell: str) -> tuple[str, str]:
    """The number in `$ 1,250`, `20 MW` or `10%`, and the text around it."""
    found = _WITH_A_UNIT.fullmatch(_tidy(cell))
    return (found[2], (found[1] + (found[3] or "")).strip()) if found else (cell, "")


class AmbiguousNumber(ValueError):
    """It is a number, but which one depends on the decimal mark."""


class NumberStyle:
    """The decimal mark of one table, learnt from the cells that can be read only one way."""

    def __init__(self, cells: Iterable[str], usual_mark: str | None) -> None:
        """`usual_mark` is what the kind of file suggests when no cell settles it."""
        readings = (_readings(_tidy(cell)) for cell in set(cells))
        marks = {next(iter(reading)) for reading in readings if len(reading) == 1}
        self._proven_mark = next(iter(marks)) if len(marks) == 1 else None
        self._usual_mark = None if marks else usual_mark

    @property
    def is_open(self) -> bool:
        """No cell has settled it."""
        return self._usual_mark is not None

    def parse(self, cell: str) -> float:
        """The cell's value. The ValueError says why there is none."""
        text = _tidy(cell)
        if _INFINITE.fullmatch(text):
            return float(text.replace("∞", "inf"))
        readings = _readings(text)
        if not readings:
            raise ValueError(f"{quoted(cell)} is not a number")
        either_way = _EITHER_WAY.fullmatch(text)
        if not either_way:
            return next(iter(readings.values()))
        mark = either_way[1]
        if mark in (self._proven_mark, self._usual_mark):
            return readings[mark]
        if self._proven_mark == ".":
            return readings["."]
        # 1.234 among decimal commas is as often a pasted decimal as a grouped thousand.
        raise AmbiguousNumber(
            f"{quoted(cell)} is ambiguous: its {'point' if mark == '.' else 'comma'} may mark decimals or "
            f"thousands; write {text.replace(mark, '')} or {text}0"
        )


def _tidy(cell: str) -> str:
    """Full-width characters, the typographic minus and spaced thousands made plain."""
    text = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), cell).replace("\u2212", "-")
    return re.sub(r"[\s'\u2019]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark with which the text is a number."""
    return {
        mark: float(text.replace(_OTHER[mark], "").replace(mark, "."))
        for mark, pattern in _WRITTEN_WITH.items()
        if pattern.fullmatch(text)
    }
