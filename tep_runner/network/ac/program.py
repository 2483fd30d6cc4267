"""A thin layer over the nonlinear solver: a linear program, plus the flows at the ends of branches."""

import os
from collections.abc import Hashable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tep_runner.models.effort import Effort
from tep_runner.network.ac.branches import Ends
from tep_runner.network.ac.functions import COST_SCALE, Aim, Functions
from tep_runner.network.ac.power_flow import power_flow
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.signals import signals_held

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
    # Callers choose the other starts. Its own would make a state without an operating point take seconds.
    "feral_infeasibility_scaling_retry": "no",
    "feral_increase_quality_retry": "no",
    "infeasibility_mu_strategy_retry": "no",
    "infeasibility_perturbed_start_retry": "no",
}
_SOLVED = 0, 1
_CAUTIOUS: dict[str, Any] = {
    "mu_strategy": "monotone",
    "feral_scaling": "auto",
    "feral_refine": "yes",
    "max_iter": 300,
}


def solver_library() -> ModuleType:
    """It is an extra, and takes a second to load."""
    os.environ.setdefault("RUST_LOG", "error")  # it would remark on its own progress
    try:
        import pounce
    except ImportError:
        raise InputError("mode.network=ac needs a nonlinear solver: pip install 'tep-runner[ac]'") from None
    return pounce


# By block of columns: what they stand for, and their values. Another program can start there.
# Duals are left out, as starting from them took more iterations.
Start = dict[Hashable, tuple[Ints, Floats]]


class Solution(NamedTuple):
    x: Floats
    duals: Floats
    start: Start
    is_optimal: bool  # locally


class Program:
    """Minimises a linear cost. Blocks of columns are named, and stand for buses, corridors or offers."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []  # [(low, high, cost, first value), column]
        self._rows: list[Floats] = []  # [(low, high), row]
        self._blocks: dict[Hashable, tuple[Ints, Ints]] = {}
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
        self._blocks[name] = (
            subjects,
            np.arange(self._column_count - len(subjects), self._column_count),
        )
        return self._blocks[name][1]

    def add_rows(self, count: int, low: ArrayLike, high: ArrayLike) -> Ints:
        self._rows.append(_table(count, low, high))
        self._row_count += count
        return np.arange(self._row_count - count, self._row_count)

    def add_terms(self, rows: Ints, columns: Ints, coefficients: ArrayLike = 1.0) -> None:
        self._terms.append((rows, columns, _table(len(rows), coefficients)[0]))

    def add_ends(self, ends: Ends) -> None:
        self._ends.append(ends)

    def solve(self, effort: Effort, aim: Aim, start: Start | None = None) -> Solution:
        (low, high, cost, x), row_bounds = np.hstack(self._columns), np.hstack(self._rows)
        if self._column_count == 0:  # no bus is live
            return Solution(x, np.zeros(self._row_count), {}, True)
        for name, (known, values) in (start or {}).items():
            subjects, columns = self._blocks.get(name, (known[:0], known[:0]))
            _, own, theirs = np.intersect1d(subjects, known, assume_unique=True, return_indices=True)
            x[columns[own]] = values[theirs]
        ends = Ends(*(np.hstack(each) for each in zip(*self._ends, strict=True)))
        rows, columns, coefficients = (np.concatenate(each) for each in zip(*self._terms, strict=True))
        functions = Functions(cost, rows, columns, coefficients, ends, self._row_count, effort, aim)
        if start and aim.tries_power_flow:
            point = power_flow(functions, x, np.array([low, np.where(cost > 0, low, high)]), row_bounds)
            if point is not None:
                return Solution(point, np.zeros(self._row_count), self._start_at(point), True)
        problem = solver_library().Problem(len(x), self._row_count, functions, low, high, *row_bounds)
        for option in (_OPTIONS | (_CAUTIOUS if aim.is_cautious else {})).items():
            problem.add_option(*option)
        with signals_held() as functions.deliver_signals:
            x, info = problem.solve(x0=np.nan_to_num(x).clip(low, high))
        effort.lp_solves += 1
        if functions.raised is not None:
            raise functions.raised
        return Solution(
            x, info["mult_g"], self._start_at(x), info["status"] in _SOLVED or functions.is_content
        )

    def _start_at(self, x: Floats) -> Start:
        return {name: (subjects, x[columns]) for name, (subjects, columns) in self._blocks.items()}


def _table(count: int, *values: ArrayLike) -> Floats:
    table = np.empty((len(values), count))
    for row, given in zip(table, values, strict=True):
        row[:] = given
    return table
