"""A MATPOWER .m file, by interpreting the small part of MATLAB that such files use. It is never run.

What cannot be worked out becomes a *doubt* on the variable or the columns that it touches, and is a fault
only if those are read. Readers that pick matrices out by pattern pass over such code.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.matpower.case import COLUMNS, EXTRAS, Case, Matrix, matrix_text
from tep_runner.formats.matpower.matlab_expressions import (
    CONSTANTS,
    NUMBER,
    Unsupported,
    as_float,
    evaluate,
    indices,
    parse,
    split_cells,
)
from tep_runner.formats.matpower.matlab_source import code_only, statement_spans
from tep_runner.formats.text import read_text
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.system import MAX_BUSES, MAX_CORRIDORS

_WANTED = ("baseMVA", *COLUMNS)
_MOST_STATEMENTS, _MOST_WORKED_CELLS, _MOST_COLUMNS = 20_000, 200_000, 100
_PLAIN_NUMBER = re.compile(rf"[-+]?(?:{NUMBER}|[Ii]nf|NaN|nan)")
_BLOCK = re.compile(
    r"(if|elseif|else|for|parfor|while|switch|case|otherwise|try|catch|end(?:if|for|while|switch|function)?)\b\s*(.*)",
    re.DOTALL,
)
# A call cannot reach its caller's variables, but for these; a bare name may be a script, which can.
_HARMLESS = re.compile(
    r"(define_constants|clc|tic|toc|break|continue)|(format|close|warning|addpath|global)\b.*|(?!(eval\w*|load|run|assignin|source|feval|clear\w*)\b)\w+\s*\(.*",
    re.DOTALL,
)
# The names that MATPOWER's idx_ functions return, in that order, with their columns.
_INDEX_FUNCTIONS = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA "
        "BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        [1, 2, 3, 4, *range(1, 18)],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, 1, 2, 3, 4, 5]),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS "
        "PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
}
_RUNS, _WAITS, _DONE, _UNSURE = range(4)  # how the present branch of a block stands


class _Doubt(NamedTuple):
    place: str
    cause: str


def read_m_file(path: Path) -> Case:
    interpreter = _Interpreter(read_text(path), str(path))
    interpreter.run()
    return interpreter.case()


class _Interpreter:
    def __init__(self, text: str, place: str) -> None:
        self._text, self._code, self._place, self._faults = text, code_only(text), place, Faults()
        self._struct, self._blocks = "mpc", list[int]()
        self._variables: dict[str, Matrix | _Doubt] = {}
        self._others: dict[str, str | None] = {}
        self._line, self._counted, self._worked_cells = 1, 0, 0
        self._doubt = _Doubt(place, "")
        self._set_numbers(list(CONSTANTS), list(CONSTANTS.values()))
        for names, columns in _INDEX_FUNCTIONS.values():
            self._set_numbers(names.split(), columns)

    def run(self) -> None:
        after_last = 0
        for count, (start, end) in enumerate(statement_spans(self._code)):
            if count > _MOST_STATEMENTS:
                raise InputError(f"{self._place}: more statements than the limit of {_MOST_STATEMENTS:,}")
            statement, shown = self._code[start:end], quoted(self._text[start:end].splitlines()[0])
            advice = "is code that may change the data; run it in MATLAB and save with savecase"
            self._doubt = _Doubt(f"{self._place}, {self._line_at(start)}", f"{shown} {advice}")
            if re.match(r"function\b", statement):
                if count > 0:
                    return
                outputs = re.findall(r"\w+", statement.partition("=")[0] if "=" in statement else "")[1:]
                self._struct = outputs[0] if len(outputs) == 1 else self._struct
            elif block := _BLOCK.fullmatch(statement):
                self._follow(block[1], block[2])
            elif _WAITS not in self._blocks and _DONE not in self._blocks:
                if statement == "return" and _UNSURE not in self._blocks:
                    return
                self._carry_out(statement, start, after_last)
            after_last = end

    def case(self) -> Case:
        is_struct = any(name.startswith(f"{self._struct}.") for name in self._variables)
        matrices = {}
        for name in _WANTED:
            value = self._variables.get(f"{self._struct}.{name}" if is_struct else name)
            if isinstance(value, _Doubt):
                self._faults.add(*value)
            elif value is not None:
                matrices[name] = value
        self._faults.raise_any()
        unclear = {}
        for name in EXTRAS:
            value = self._variables.get(f"{self._struct}.{name}" if is_struct else name)
            if isinstance(value, Matrix) and not value.doubts:
                matrices[name], self._others[name] = value, matrix_text(value.values)
            elif value is not None:
                doubt = value if isinstance(value, _Doubt) else next(iter(value.doubts.values()))
                self._others[name], unclear[name] = None, ": ".join(doubt)
        return Case(matrices, self._others, self._text if is_struct else None, unclear=unclear)

    def _follow(self, word: str, condition: str) -> None:
        """An `if` whose condition is known is followed. Within any other block, every change is a doubt."""
        blocks = self._blocks
        if word.startswith("end"):
            del blocks[-1:]
        elif word in ("for", "parfor", "while", "switch", "try"):
            blocks.append(_UNSURE)
            self._variables[re.split(r"\W+", condition.lstrip("( "))[0] if word.endswith("for") else ""] = (
                self._doubt
            )
        elif word == "if":
            blocks.append(self._branch(condition))
        elif word.startswith("else") and blocks and blocks[-1] != _UNSURE:
            blocks[-1] = (
                self._branch(condition if word == "elseif" else "1") if blocks[-1] == _WAITS else _DONE
            )
        if word in ("else", "try", "otherwise") and condition:  # a statement on the same line
            self._faults.add(*self._doubt)

    def _branch(self, condition: str) -> int:
        try:
            value = evaluate(parse(condition), self._lookup)
        except Unsupported:
            if "=" in re.sub(r"[=~<>]=", "", condition):  # a statement on the same line
                self._faults.add(*self._doubt)
            return _UNSURE
        return _RUNS if value.size and value.all() else _WAITS

    def _carry_out(self, statement: str, start: int, after_last: int) -> None:
        equals = next((found for found in re.finditer(r"(?<![=~<>])=(?!=)", statement[:1_000])), None)
        if equals is None:
            if not (
                _HARMLESS.fullmatch(statement)
                or statement == self._struct
                or (statement.startswith("clear") and not self._has_data())
            ):
                self._faults.add(*self._doubt)
            return
        target, value = statement[: equals.start()].strip(), statement[equals.end() :].lstrip()
        target = re.sub(r"\s*\.\s*", ".", target)
        span = (start + len(statement) - len(value), start + len(statement))
        name = re.split(r"[^\w.]", target)[0]
        struct, _, field = name.partition(".")
        if target.startswith("["):
            self._assign_several(re.findall(r"[\w.~]+", target), value)
        elif struct == self._struct and (not field or name.endswith(".")):
            if self._has_data() or not re.fullmatch(r"struct(\(\s*\))?|\[\s*\]", value):
                self._faults.add(*self._doubt)
        elif struct == self._struct and field.partition(".")[0] not in (*_WANTED, *EXTRAS):
            is_literal = (
                target == f"{struct}.{field}"
                and "." not in field
                and re.fullmatch(r"[\[{'][-+.,;'\deE\s]*[\]}']", value)
            )
            self._others[field.partition(".")[0]] = self._text[slice(*span)] if is_literal else None
        elif target == name:
            names = re.findall(r"%\s*column_names\s*%(.*)", self._text[after_last:start])
            self._variables[name] = self._value(
                value, span, names[-1].replace(",", " ").split() if names else []
            )
        else:
            self._assign_part(name, target, value)

    def _assign_several(self, names: list[str], value: str) -> None:
        if any(name.partition(".")[0] == self._struct for name in names):
            self._faults.add(*self._doubt)
        self._variables |= dict.fromkeys(names, self._doubt)
        if known := _INDEX_FUNCTIONS.get(value.removesuffix("()")):
            self._set_numbers(names, known[1])

    def _value(self, value: str, span: tuple[int, int], column_names: list[str]) -> Matrix | _Doubt:
        if _UNSURE in self._blocks:
            return self._doubt
        if re.fullmatch(r"\[[^\[\]]*\]", value):
            return self._literal(span, column_names)
        if isinstance(known := self._variables.get(value), Matrix):
            return replace(known, span=None)
        try:
            return Matrix(
                evaluate(parse(value), self._lookup), span=span if _PLAIN_NUMBER.fullmatch(value) else None
            )
        except Unsupported:
            return self._doubt

    def _assign_part(self, name: str, target: str, value: str) -> None:
        matrix, self._variables[name] = self._variables.get(name), self._doubt
        if isinstance(matrix, _Doubt):
            self._variables[name] = matrix
        if not isinstance(matrix, Matrix) or re.fullmatch(r"\[\s*\]", value):
            return
        self._variables[name] = matrix
        rows, columns = self._part(matrix, name, target)
        if columns is not None and (extra := columns.max(initial=0) + 1 - matrix.values.shape[1]) > 0:
            matrix = replace(matrix, values=np.pad(matrix.values, ((0, 0), (0, extra))))
        if columns is None:
            self._variables[name] = self._doubt
            return
        try:
            new = evaluate(parse(value), self._lookup)
            if (
                rows is None
                or _UNSURE in self._blocks
                or (new.size != 1 and new.shape != (len(rows), len(columns)))
            ):
                raise Unsupported
            values = matrix.values.astype(float)
            values[np.ix_(rows, columns)] = new
            self._variables[name] = replace(matrix, values=values, span=None)
        except Unsupported:
            self._variables[name] = replace(
                matrix, doubts=dict.fromkeys(columns.tolist(), self._doubt) | matrix.doubts
            )

    def _part(self, matrix: Matrix, name: str, target: str) -> tuple[Ints | None, Ints | None]:
        """The rows and columns of `name(rows, columns)`, as far as they are known."""
        found = re.fullmatch(r"\s*\((.*),\s*(\[[^\[\]]*\]|[^,()\[\]]+)\)", target[len(name) :], re.DOTALL)
        known: list[Ints | None] = [None, None]
        for axis in (0, 1) if found else ():
            with suppress(Unsupported):
                text = found[axis + 1].strip() if found else ""
                # A matrix may grow by columns, which MATLAB fills with zeros.
                most = (
                    _MOST_COLUMNS
                    if axis == 1 and text != ":" and "end" not in text
                    else matrix.values.shape[axis]
                )
                known[axis] = indices(parse("1:end" if text == ":" else text), self._lookup, most)
        return known[0], known[1]

    def _lookup(self, name: str, chosen: Callable[[int], Ints] | None) -> Floats:
        matrix = self._variables.get(name)
        if not isinstance(matrix, Matrix):
            raise Unsupported
        columns = np.arange(matrix.values.shape[1]) if chosen is None else chosen(matrix.values.shape[1])
        if matrix.doubts.keys() & set(columns.tolist()):
            raise Unsupported
        return matrix.values[:, columns]

    def _literal(self, span: tuple[int, int], column_names: list[str]) -> Matrix | _Doubt:
        found = list(re.compile(r"[^\s,;\[\]][^\n;\]]*").finditer(self._code, *span))
        if len(found) > MAX_CORRIDORS + MAX_BUSES:
            raise InputError(
                f"{self._place}: past the limit of {MAX_BUSES:,} buses or {MAX_CORRIDORS:,} branches"
            )
        matrix, rows = Matrix(np.zeros((0, 0)), [], column_names, span), list[list[float]]()
        for row in found:
            if isinstance(stacked := self._variables.get(row[0].strip()), Matrix) and stacked.values.size > 1:
                if len(rows) + len(stacked.values) > MAX_CORRIDORS or (
                    rows and len(rows[0]) != stacked.values.shape[1]
                ):
                    return self._doubt
                rows += stacked.values.tolist()
                matrix.places += stacked.places or [self._line_at(row.start())] * len(stacked.values)
                matrix.doubts |= stacked.doubts
                matrix.span, matrix.column_names = None, stacked.column_names
                continue
            matrix.places.append(self._line_at(row.start()))
            cells = row[0].replace(",", " ").split()
            is_plain = all(map(_PLAIN_NUMBER.fullmatch, cells))
            rows.append(list(map(as_float, cells)) if is_plain else self._worked_row(row[0], matrix))
            if len(rows[-1]) != len(rows[0]):
                cause = f"has {len(rows[-1])} columns where the first row has {len(rows[0])}"
                return _Doubt(f"{self._place}, {matrix.places[-1]}", cause)
        return replace(matrix, values=np.array(rows)) if rows else matrix

    def _worked_row(self, row: str, matrix: Matrix) -> list[float]:
        values: list[float] = []
        for cell in split_cells(row[:10_000]):
            try:
                self._worked_cells += not _PLAIN_NUMBER.fullmatch(cell)
                if self._worked_cells > _MOST_WORKED_CELLS:
                    raise InputError(
                        f"{self._place}: more than the limit of "
                        f"{_MOST_WORKED_CELLS:,} cells are not plain numbers"
                    )
                worked = (
                    np.array([[as_float(cell)]])
                    if _PLAIN_NUMBER.fullmatch(cell)
                    else evaluate(parse(cell), self._lookup)
                )
                if len(worked) != 1 or worked.size > 100:
                    raise Unsupported
                values += worked[0].astype(float).tolist()
            except Unsupported:
                where = f"{self._place}, {matrix.places[-1]}, column {len(values) + 1}"
                matrix.doubts.setdefault(len(values), (where, f"{quoted(cell)} is not a number"))
                values.append(np.nan)
        return values

    def _set_numbers(self, names: list[str], numbers: Sequence[float]) -> None:
        self._variables |= {
            name: Matrix(np.array([[float(number)]])) for name, number in zip(names, numbers, strict=False)
        }

    def _has_data(self) -> bool:
        return any(name.rpartition(".")[2] in _WANTED for name in self._variables)

    def _line_at(self, offset: int) -> str:
        """Offsets come in rising order."""
        self._line, self._counted = self._line + self._text.count("\n", self._counted, offset), offset
        return f"line {self._line}"
