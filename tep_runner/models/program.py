"""A thin layer over HiGHS that adds columns and rows from arrays, so models read like equations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from tep_runner.problem.arrays import Floats, Ints

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)  # no model here is unbounded


@dataclass
class Effort:
    """`lp_count`: plans judged and relaxations solved, by any means. `lp_solves`: runs of HiGHS."""

    lp_count: int = 0
    lp_solves: int = 0


class Term(NamedTuple):
    """coefficient x column. Entry i goes to row i of the new rows, or to `rows[i]` if given."""

    coefficient: ArrayLike
    columns: Ints
    rows: Ints | None = None


class SolverError(RuntimeError):
    """HiGHS neither solved an LP nor showed it infeasible."""


class Program:
    """A minimisation problem. Every change keeps the basis, so the next solve starts warm."""

    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self.highs: Any = highspy.Highs()
        self.set_options(output_flag=False, threads=1)

    def set_options(self, **options: object) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refused the option {name}={value}")

    def add_columns(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0) -> Ints:
        """Returns the new columns' numbers, in the shape that the arguments broadcast to."""
        lowers, uppers, costs = np.broadcast_arrays(lower, upper, cost)
        first = self.highs.getNumCol()
        self.highs.addCols(costs.size, _flat(costs), _flat(lowers), _flat(uppers), 0, [], [], [])
        return np.arange(first, first + costs.size).reshape(costs.shape)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *terms: Term) -> Ints:
        """Add lower <= sum of terms <= upper. Array bounds, or else the first term, give the row count."""
        sized = [np.size(bound) for bound in (lower, upper) if np.ndim(bound)]
        count = sized[0] if sized else terms[0].columns.size
        values = [np.broadcast_to(term.coefficient, term.columns.shape).ravel() for term in terms]
        rows = [np.arange(count) if term.rows is None else term.rows.ravel() for term in terms]
        columns = [term.columns.ravel() for term in terms]
        matrix = csr_array(
            (np.concatenate(values, dtype=float), (np.concatenate(rows), np.concatenate(columns))),
            shape=(count, self.highs.getNumCol()),
        )
        first = self.highs.getNumRow()
        lowers, uppers = _flat(lower, count), _flat(upper, count)
        status = self.highs.addRows(
            count, lowers, uppers, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model: its numbers span too many orders of magnitude")
        return np.arange(first, first + count)

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        count = columns.size
        self.highs.changeColsBounds(count, columns.ravel(), _flat(lower, count), _flat(upper, count))

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        self.highs.changeRowsBounds(rows.size, rows, _flat(lower, rows.size), _flat(upper, rows.size))

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        self.highs.changeColsCost(columns.size, columns.ravel(), _flat(cost, columns.size))

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        self.highs.changeCoeff(row, column, value)

    def poll_while_solving(self, poll: Callable[[], None]) -> None:
        """Call `poll` during long LP solves. What it raises ends the solve and reaches the caller."""
        self._raised: BaseException | None = None

        def callback(event: Any) -> None:
            try:
                poll()
            except BaseException as error:
                self._raised = error
                event.interrupt()

        self.highs.cbSimplexInterrupt.subscribe(callback)

    def solve(self) -> bool:
        """Solve the LP. False if it is infeasible."""
        for attempt in range(3):
            self.effort.lp_solves += 1
            self.highs.run()
            status = self.highs.getModelStatus()
            if status == _Status.kInterrupt and self._raised is not None:
                raise self._raised
            if status == _Status.kOptimal or (status in _INFEASIBLE and attempt > 0):
                return status == _Status.kOptimal
            if status == _Status.kNotset:  # other code in this process has run HiGHS with more threads
                highspy.Highs.resetGlobalScheduler(True)
            # A basis that the last change made singular can mislead the simplex: start cold.
            self.highs.clearSolver()
            self.set_options(presolve="off" if attempt else "choose")
        raise SolverError(f"HiGHS ended with {self.highs.modelStatusToString(status)}")

    @property
    def objective(self) -> float:
        return float(self.highs.getObjectiveValue())

    def values(self) -> Floats:
        return np.array(self.highs.getSolution().col_value)

    def reduced_costs(self) -> Floats:
        return np.array(self.highs.getSolution().col_dual)

    def row_duals(self) -> Floats:
        return np.array(self.highs.getSolution().row_dual)


def _flat(values: ArrayLike, count: int | None = None) -> Floats:
    array = np.asarray(values, dtype=float)
    return (
        np.full(count, array)
        if array.ndim == 0 and count is not None
        else np.ascontiguousarray(array.ravel())
    )
