"""A thin layer over the nonlinear solver: a linear program, plus the flows at the ends of branches."""

import importlib
from collections.abc import Hashable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tep_runner.ac.branches import Ends
from tep_runner.ac.functions import COST_SCALE, Aim, Functions
from tep_runner.models.program import Effort
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.errors import InputError

_OPTIONS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 200,
    "tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "bound_relax_factor": 0.0,  # the check allows no more than rounding
    "nlp_scaling_method": "none",
    "obj_scaling_factor": COST_SCALE,
    "mu_strategy": "adaptive",
    # The linear solver's own scaling and refinement took a fifth of the time, and saved no iteration.
    "feral_scaling": "identity",
    "feral_refine": "no",
}
_SOLVED = 0, 1
_WARM: dict[str, Any] = {"warm_start_init_point": "yes", "mu_init": 1e-2, "warm_start_recentering": "none"}
_CAUTIOUS: dict[str, Any] = {
    "mu_strategy": "monotone",
    "feral_scaling": "auto",
    "feral_refine": "yes",
    "max_iter": 500,
}


def solver_library() -> ModuleType:
    try:
        return importlib.import_module("pounce")
    except ImportError:
        raise InputError("mode.network=ac needs a nonlinear solver: pip install 'tep-runner[ac]'") from None


class Block(NamedTuple):
    """The values of some columns or rows, by what they stand for, so that another program can start there."""

    subjects: Ints
    values: Floats  # [quantity, subject]


Start = dict[Hashable, Block]


class Solution(NamedTuple):
    x: Floats
    duals: Floats
    start: Start
    is_optimal: bool  # locally


class Program:
    """Minimises a linear cost. Blocks of columns and rows are named, and stand for buses or corridors."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []  # [(low, high, cost, first value), column]
        self._rows: list[Floats] = []  # [(low, high), row]
        self._column_blocks: dict[Hashable, tuple[Ints, Ints]] = {}
        self._row_blocks: dict[Hashable, tuple[Ints, Ints]] = {}
        self._column_count = self._row_count = 0
        self._terms: list[tuple[Ints, Ints, Floats]] = []
        self._ends: list[Ends] = []

    def add_columns(
        self,
        name: Hashable,
        subjects: Ints,
        low: ArrayLike,
        high: ArrayLike,
        cost: ArrayLike = 0.0,
        first: ArrayLike = 0.0,
    ) -> Ints:
        self._columns.append(_table(len(subjects), low, high, cost, first))
        self._column_count += len(subjects)
        self._column_blocks[name] = (
            subjects,
            np.arange(self._column_count - len(subjects), self._column_count),
        )
        return self._column_blocks[name][1]

    def add_rows(self, name: Hashable, subjects: Ints, low: ArrayLike, high: ArrayLike) -> Ints:
        self._rows.append(_table(len(subjects), low, high))
        self._row_count += len(subjects)
        self._row_blocks[name] = subjects, np.arange(self._row_count - len(subjects), self._row_count)
        return self._row_blocks[name][1]

    def add_terms(self, rows: Ints, columns: Ints, coefficients: ArrayLike = 1.0) -> None:
        self._terms.append((rows, columns, _table(len(rows), coefficients)[0]))

    def add_ends(self, ends: Ends) -> None:
        self._ends.append(ends)

    def solve(self, effort: Effort, aim: Aim, start: Start | None = None) -> Solution:
        (low, high, cost, first), bounds = np.hstack(self._columns), np.hstack(self._rows)
        columns, rows = np.array([first, *np.zeros((2, len(first)))]), np.zeros((1, self._row_count))
        for values, blocks in ((columns, self._column_blocks), (rows, self._row_blocks)) if start else ():
            for name, (subjects, places) in blocks.items():
                if start and name in start:
                    _, own, theirs = np.intersect1d(subjects, start[name].subjects, True, True)
                    values[:, places[own]] = start[name].values[:, theirs]
        if self._column_count == 0:  # no bus is live
            return Solution(cost, rows[0], {}, True)
        ends = Ends(*(np.hstack(each) for each in zip(*self._ends, strict=True)))
        terms = (np.concatenate(each) for each in zip(*self._terms, strict=True))
        functions = Functions(cost, *terms, ends, self._row_count, effort, aim)
        problem = solver_library().Problem(len(cost), self._row_count, functions, low, high, *bounds)
        for option in (_OPTIONS | (_WARM if start else {}) | (_CAUTIOUS if aim.is_cautious else {})).items():
            problem.add_option(*option)
        duals = {"lagrange": rows[0], "zl": columns[1], "zu": columns[2]} if start else {}
        x, info = problem.solve(x0=columns[0].clip(low, high), **duals)
        effort.lp_solves += 1
        if functions.raised is not None:
            raise functions.raised
        STATS.append((info["iter_count"], info["status"], bool(start)))
        columns, rows = np.array([x, info["mult_x_L"], info["mult_x_U"]]), info["mult_g"][None]
        found = {
            name: Block(subjects, values[:, places])
            for values, blocks in ((columns, self._column_blocks), (rows, self._row_blocks))
            for name, (subjects, places) in blocks.items()
        }
        return Solution(x, rows[0], found, info["status"] in _SOLVED or functions.is_content)


STATS = []


def _table(count: int, *values: ArrayLike) -> Floats:
    table = np.empty((len(values), count))
    for row, given in zip(table, values, strict=True):
        row[:] = given
    return table
