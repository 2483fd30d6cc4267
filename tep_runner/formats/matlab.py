"""The literal matrices of a MATLAB case file. Code is never run: what could change the data is refused.

Readers that pick matrices out by pattern pass over such code, and read rows that are commented out.
"""

import logging
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from tep_runner.formats.faults import Faults, quoted

log = logging.getLogger(__name__)

_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_NOT_CODE = re.compile(rf"(?P<string>{_STRING})|(?P<comment>[%#][^\n]*)|\.\.\.[^\n]*\n")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_PUNCTUATION = re.compile(r"[\[\](){};,\n]")
_ASSIGNMENT = re.compile(r"([^=]*[^=<>~!])=(?!=)\s*(.*)", re.DOTALL)
_HARMLESS = re.compile(
    r"(end|endfunction|define_constants|clc)|(disp|fprintf|warning|addpath)\b.*", re.DOTALL
)
_CONTROL = re.compile(r"(if|for|while|switch|try)\b")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?|[Ii]nf|NaN|nan)")


@dataclass(frozen=True)
class Matrix:
    rows: list[list[float]]
    lines: list[int]  # where each row stands in the file
    span: tuple[int, int]  # of the text from [ to ]
    column_names: list[str]  # from PowerModels' %column_names% comment, if there is one


def read_fields(text: str, place: str, wanted: Collection[str], faults: Faults) -> dict[str, Matrix | None]:
    """Each field that the file gives its case: a Matrix if it is wanted, else None."""
    code, case, after_last = _code_only(text), "mpc", 0
    fields: dict[str, Matrix | None] = {}
    line, counted = 1, 0
    for start, end in _statements(code):
        line, counted = line + text.count("\n", counted, start), start
        statement, where = code[start:end], f"{place}, line {line}"
        assignment = _ASSIGNMENT.fullmatch(statement)
        target = assignment[1].strip() if assignment else ""
        named = re.match(rf"{case}\s*\.\s*(\w+)", target)
        if statement == "return" or (fields and statement.startswith("function")):
            break
        if re.match(r"function\b", statement):
            outputs = re.findall(r"\w+", target)[1:]
            case = outputs[0] if len(outputs) == 1 else case
        elif named and named[1] not in wanted:
            fields[named[1]] = None
        elif (
            assignment
            and named
            and named.end() == len(target)
            and named[1] not in fields
            and _is_literal(assignment[2])
        ):
            names = re.findall(r"%column_names%(.*)", text[after_last:start])
            span = start + assignment.start(2), end
            fields[named[1]] = _matrix(text, code, span, names[-1].split() if names else [], place, faults)
        elif statement == f"{case} = struct()" and not fields:
            pass
        elif (
            re.search(rf"\b{case}\b", target)
            or _CONTROL.match(statement)
            or not (assignment or _HARMLESS.fullmatch(statement))
        ):
            shown = quoted(text[start:end].splitlines()[0])
            faults.add(
                where, f"{shown} is code that may change the data; run it in MATLAB and save with savecase"
            )
        elif assignment:
            log.warning("%s: the MATLAB statement that sets %s is ignored", where, quoted(target))
        after_last = end
    return fields


def _code_only(text: str) -> str:
    """The text at the same offsets, with comments and continuations blanked and strings masked."""
    pieces, depth, kept_from = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{" and depth == 0:
            pieces.append(text[kept_from : mark.start()])
            kept_from = mark.start()
        elif mark[1] == "}" and depth == 1:
            pieces.append(" " * (mark.end() - kept_from))
            kept_from = mark.end()
        depth = max(depth + (1 if mark[1] == "{" else -1), 0)
    pieces.append(text[kept_from:] if depth == 0 else " " * (len(text) - kept_from))
    return _NOT_CODE.sub(lambda found: ("'" if found["string"] else " ") * len(found[0]), "".join(pieces))


def _statements(code: str) -> Iterator[tuple[int, int]]:
    depth, start = 0, 0
    for at, mark in [*((found.start(), found[0]) for found in _PUNCTUATION.finditer(code)), (len(code), "")]:
        depth += (mark in ("[", "(", "{")) - (mark in ("]", ")", "}"))
        if mark == "" or (depth <= 0 and mark in ";,\n"):
            statement = code[start:at]
            if statement.strip():
                yield at - len(statement.lstrip()), start + len(statement.rstrip())
            start = at + 1


def _is_literal(value: str) -> bool:
    return bool(re.fullmatch(r"\[[^\[\]]*\]", value) or _NUMBER.fullmatch(value))


def _matrix(
    text: str, code: str, span: tuple[int, int], names: list[str], place: str, faults: Faults
) -> Matrix:
    rows: list[list[float]] = []
    lines, line, counted = [], 1, 0
    for row in re.compile(r"[^\s,;\[\]][^\n;\]]*").finditer(code, *span):
        line, counted = line + text.count("\n", counted, row.start()), row.start()
        cells = row[0].replace(",", " ").split()
        values = [
            float(cell.lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else None for cell in cells
        ]
        for column, (cell, value) in enumerate(zip(cells, values, strict=True), 1):
            if value is None:
                faults.add(f"{place}, line {line}, column {column}", f"{quoted(cell)} is not a number")
        if rows and len(cells) != len(rows[0]):
            faults.add(
                f"{place}, line {line}", f"has {len(cells)} columns where the first row has {len(rows[0])}"
            )
        rows.append([value or 0.0 for value in values])
        lines.append(line)
    return Matrix(rows, lines, span, names)
