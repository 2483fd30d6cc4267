"""The lines of a .raw file as fields, which commas or blanks separate."""

import re
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from tep_runner.problem.errors import InputError

Field = float | str | None  # a number, a text, or a blank that stands for the default

# A quote closes a text only before a separator, so that O'NEIL or O''NEIL can be a name.
_TOKEN = re.compile(
    r"""(?P<quote>['"])(?P<text>(?>(?P=quote){2}|.){0,80}?)(?P=quote)(?=[\s,/]|$)|[,/]|[^\s,/]+"""
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")
_TOO_LARGE = 1e100


class Line(NamedTuple):
    row: int
    fields: list[Field]
    comment: str
    first_word: str  # as it is written

    @property
    def ends_section(self) -> bool:
        return self.first_word == "0" or self.ends_file

    @property
    def ends_file(self) -> bool:
        return self.first_word in ("Q", "q")


def split_line(row: int, text: str) -> Line:
    fields: list[Field] = []
    is_field_due, first_word = True, ""
    for token in _TOKEN.finditer(text):
        word = token[0]
        if word == "/":
            return Line(row, fields, text[token.end() :], first_word)
        first_word = first_word or word
        if token["quote"]:
            fields.append(token["text"].strip())
        elif word != ",":
            fields.append(_number_or_text(word))
        elif is_field_due:
            fields.append(None)
        is_field_due = word == ","
    return Line(row, fields, "", first_word)


def _number_or_text(word: str) -> float | str:
    """Fortran may write an exponent with D."""
    number = float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else inf
    return number if abs(number) < _TOO_LARGE else word


class Lines:
    """A place in the file that moves forward. Lines that begin with `@!` are comments."""

    def __init__(self, place: str, text: str) -> None:
        numbered = enumerate(text.rstrip().split("\n"), 1)
        self._place = place
        self._texts = [(row, line) for row, line in numbered if not line.lstrip().startswith("@!")]
        self._at = 0

    def ahead(self, only_section_ends: bool = False) -> Iterator[Line]:
        """The lines with fields that have not been taken."""
        for at in range(self._at, len(self._texts)):
            row, text = self._texts[at]
            if only_section_ends and not text.lstrip().startswith("0"):
                continue
            line = split_line(row, text)
            if line.fields == [0] if only_section_ends else line.fields:
                yield line

    def peek(self) -> Line | None:
        return next(self.ahead(), None)

    def take(self, within: str, may_be_blank: bool = False) -> Line:
        """`within` says what the line is part of, should the file end there."""
        while self._at < len(self._texts):
            line = split_line(*self._texts[self._at])
            self._at += 1
            if line.fields or may_be_blank:
                return line
        last_row = self._texts[-1][0] if self._texts else 0
        raise InputError(f"{self._place}, row {last_row}: the file ends within {within}; is it cut off?")
