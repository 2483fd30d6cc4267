"""The arithmetic that case files use. It is parsed as Python's, and walked here: nothing is executed."""

import ast
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tep_runner.problem.arrays import Floats, Ints

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>{NUMBER})|(?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)|(?P<mark>\.[*/^]|[=~<>]=|[-+*/^()\[\],:<>]))"
)
_AS_PYTHON = {"^": "**", ".^": "**", "*": "@", ".*": "*", "/": "//", "./": "/", "~=": "!=", ":": "|"}
_LONGEST_EXPRESSION, _LONGEST_RANGE = 500, 100_000
CONSTANTS = {
    "pi": np.pi,
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "true": 1.0,
    "false": 0.0,
}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "sin", "cos", "tan", "exp", "log", "log10")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
}
_OPERATORS: dict[type, Callable[[Floats, Floats], Any]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Pow: np.power},
    **{ast.Mult: np.multiply, ast.MatMult: np.multiply, ast.Div: np.divide, ast.FloorDiv: np.divide},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less, ast.LtE: np.less_equal},
    **{ast.Gt: np.greater, ast.GtE: np.greater_equal},
}

# A variable's value in some of its columns, or in all. Raises Unsupported if that is not known.
Lookup = Callable[[str, Callable[[int], Ints] | None], Floats]


class Unsupported(Exception):
    """Beyond the subset that is interpreted."""


def as_float(number: str) -> float:
    return float(number.lower().replace("d", "e"))


def split_cells(row: str) -> list[str]:
    """Between brackets a space parts values, but not around an operator: `1 -2` is two, and `1 - 2` one."""
    cells: list[str] = []
    depth, joins = 0, False
    for piece in re.findall(r",|[^\s,]+", row):
        if piece == "," and depth <= 0:
            joins = False
            continue
        if cells and (joins or depth > 0 or piece in "+-" or re.match(r"\.?[*/^]|:", piece)):
            cells[-1] += f" {piece}"
        else:
            cells.append(piece)
        depth, joins = depth + piece.count("(") - piece.count(")"), piece[-1] in "+-*/^:"
    return cells


def parse(text: str) -> ast.expr:
    if len(text) > _LONGEST_EXPRESSION or re.search(
        r"\^\s*[-+]?[\w.]+\s*\.?\^", text
    ):  # a^b^c binds the other way
        raise Unsupported
    text = re.sub(r"\[([^\[\]]*)\]", lambda found: f"[{', '.join(split_cells(found[1]))}]", text.strip())
    text = re.sub(r"(?<=[(,])\s*:\s*(?=[,)])", "1:end", text)
    tokens = list(_TOKEN.finditer(text))
    if sum(len(token[0]) for token in tokens) != len(text):
        raise Unsupported
    # A name becomes an index into a string, so that it can hold dots or be a keyword of Python's.
    words = (f"_[{token['name']!r}]" if token["name"] else _python_word(token) for token in tokens)
    try:
        return ast.parse(" ".join(words), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise Unsupported from None


def _python_word(token: re.Match[str]) -> str:
    return (
        repr(as_float(token["number"])).replace("inf", "1e999")
        if token["number"]
        else _AS_PYTHON.get(token["mark"], token["mark"])
    )


def name_of(node: ast.expr) -> str:
    if (
        isinstance(node, ast.Subscript)
        and isinstance(node.slice, ast.Constant)
        and isinstance(node.value, ast.Name)
    ):
        return str(node.slice.value)
    raise Unsupported


def evaluate(node: ast.expr, lookup: Lookup, end: int | None = None) -> Floats:
    """Always two-dimensional. `end` is the length of what is being indexed."""
    match node:
        case ast.Constant(value=float(number)):
            return np.array([[number]])
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return evaluate(operand, lookup, end) * (-1 if isinstance(sign, ast.USub) else 1)
        case (
            ast.BinOp(left=left, op=operator, right=right)
            | ast.Compare(left=left, ops=[operator], comparators=[right])
        ):
            if (
                isinstance(operator, ast.BitOr)
                and isinstance(left, ast.BinOp)
                and isinstance(left.op, ast.BitOr)
            ):
                raise Unsupported  # a range with a step
            return _combined(operator, evaluate(left, lookup, end), evaluate(right, lookup, end))
        case ast.List(elts=[_, *_] as parts):
            values = [evaluate(part, lookup, end) for part in parts]
            if any(len(value) != 1 for value in values):
                raise Unsupported
            return np.hstack(values)
        case ast.Call(func=function, args=[argument]) if name_of(function) in _FUNCTIONS:
            with np.errstate(all="ignore"):
                return _FUNCTIONS[name_of(function)](evaluate(argument, lookup, end))
        case ast.Call(func=matrix, args=[rows, columns]):
            part = lookup(name_of(matrix), lambda width: indices(columns, lookup, width))
            return part[indices(rows, lookup, len(part))]
    name = name_of(node)
    if name == "end" and end is not None:
        return np.array([[float(end)]])
    return lookup(name, None)


def indices(node: ast.expr, lookup: Lookup, length: int) -> Ints:
    """From 0."""
    values = evaluate(node, lookup, length).ravel()
    if isinstance(node, ast.Compare):
        if len(values) != length:
            raise Unsupported
        return np.flatnonzero(values)
    if (
        values.dtype == bool
        or not ((values >= 1) & (values <= length) & (np.floor(values) == values)).all()
        or len(values) > max(length, 100)
    ):
        raise Unsupported
    return values.astype(np.int64) - 1


def _combined(operator: ast.AST, left: Floats, right: Floats) -> Floats:
    if isinstance(operator, ast.BitOr):
        if left.size != 1 or right.size != 1 or not abs(right.item()) + abs(left.item()) < _LONGEST_RANGE:
            raise Unsupported
        return np.arange(left.item(), right.item() + 1e-9)[None]
    # Between two matrices, * and / are not element by element.
    is_linear_algebra = (isinstance(operator, ast.MatMult) and min(left.size, right.size) > 1) or (
        isinstance(operator, ast.FloorDiv | ast.Pow) and right.size > 1
    )
    if (
        type(operator) not in _OPERATORS
        or is_linear_algebra
        or (left.shape != right.shape and 1 not in (left.size, right.size))
    ):
        raise Unsupported
    with np.errstate(all="ignore"):
        return _OPERATORS[type(operator)](left.astype(float), right.astype(float))
