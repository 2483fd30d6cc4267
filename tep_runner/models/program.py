"""A thin layer over HiGHS that adds columns and rows from arrays, so models read like equations."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array

from tep_runner.models.effort import Effort
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.signals import signals_held

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)  # no model here is unbounded
_WORK_PER_ROW, _SETUP_ITERATIONS = 15, 100  # of a simplex iteration, roughly
_STUCK_SECONDS = 2.0  # for a small LP, which should take a millisecond
_QUICK_ROWS = 1_000  # an LP up to this size ends too soon to need polling


class Term(NamedTuple):
    """coefficient x column. Entry i goes to row i of the new rows, or to `rows[i]` if given."""

    coefficient: ArrayLike
    columns: Ints
    rows: Ints | None = None

    def scaled_by_row(self, factors: Floats) -> "Term":
        by_entry = factors if self.rows is None else factors[self.rows]
        return self._replace(coefficient=np.multiply(self.coefficient, by_entry))


class Matrices(NamedTuple):
    """A whole program, for another solver."""

    rows: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    cost: Floats


class SolverError(RuntimeError):
    """A solver neither solved its model nor showed it infeasible."""


class Program:
    """A minimisation problem. Every change keeps the basis, so the next solve starts warm.

    HiGHS's tolerances are absolute, so it gets each column, row and the objective in a unit that suits
    them. Callers name those units once, and then read and write plain MW, radians and costs.
    """

    def __init__(self, effort: Effort, objective_unit: float = 1.0) -> None:
        self.effort, self.objective_unit = effort, objective_unit
        self._column_unit: Floats = np.zeros(0)
        self._row_unit: Floats = np.zeros(0)
        self.highs: Any = highspy.Highs()
        self.set_options(output_flag=False, threads=1)

    def set_options(self, **options: object) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refused the option {name}={value}")

    def add_columns(
        self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0, unit: float = 1.0
    ) -> Ints:
        """Returns the new columns' numbers, in the shape that the arguments broadcast to."""
        lowers, uppers, costs = np.broadcast_arrays(lower, upper, cost)
        first, count = self.highs.getNumCol(), costs.size
        self._column_unit = np.append(self._column_unit, np.full(count, unit))
        weights = _flat(costs) * (unit / self.objective_unit)
        self.highs.addCols(count, weights, _flat(lowers) / unit, _flat(uppers) / unit, 0, [], [], [])
        return np.arange(first, first + count).reshape(costs.shape)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *terms: Term) -> Ints:
        """Add lower <= sum of terms <= upper, in the unit of the first term's columns.

        Array bounds, or else the first term, give the row count.
        """
        sized = [np.size(bound) for bound in (lower, upper) if np.ndim(bound)]
        count = sized[0] if sized else terms[0].columns.size
        values = [np.broadcast_to(term.coefficient, term.columns.shape).ravel() for term in terms]
        rows = [np.arange(count) if term.rows is None else term.rows.ravel() for term in terms]
        columns = np.concatenate([term.columns.ravel() for term in terms])
        unit = self._column_unit[columns[0]] if len(columns) else 1.0
        matrix = csr_array(
            (np.concatenate(values) * (self._column_unit[columns] / unit), (np.concatenate(rows), columns)),
            shape=(count, self.highs.getNumCol()),
        )
        first = self.highs.getNumRow()
        lowers, uppers = _flat(lower) / np.full(count, unit), _flat(upper) / np.full(count, unit)
        status = self.highs.addRows(
            count, lowers, uppers, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model: its numbers span too many orders of magnitude")
        self._row_unit = np.append(self._row_unit, np.full(count, unit))
        return np.arange(first, first + count)

    def delete_rows(self, rows: Ints) -> None:
        """`rows` must rise. Later rows get new numbers."""
        self.highs.deleteRows(len(rows), rows)
        self._row_unit = np.delete(self._row_unit, rows)

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        unit = self._column_unit[columns.ravel()]
        self.highs.changeColsBounds(columns.size, columns.ravel(), _flat(lower) / unit, _flat(upper) / unit)

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        unit = self._row_unit[rows]
        self.highs.changeRowsBounds(rows.size, rows, _flat(lower) / unit, _flat(upper) / unit)

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        weights = _flat(cost) * (self._column_unit[columns.ravel()] / self.objective_unit)
        self.highs.changeColsCost(columns.size, columns.ravel(), weights)

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        self.highs.changeCoeff(row, column, value * self._column_unit[column] / self._row_unit[row])

    def _run(self) -> None:
        if len(self._row_unit) <= _QUICK_ROWS:
            self.highs.run()
            return
        raised: list[BaseException] = []

        def callback(event: Any) -> None:
            try:
                deliver_signals()
                self.effort.poll()
            except BaseException as error:
                raised.append(error)
            event.interrupt(bool(raised))

        with signals_held() as deliver_signals:
            events = self.highs.cbSimplexInterrupt, self.highs.cbIpmInterrupt
            for event in events:
                event.subscribe(callback)
            self.highs.run()
            for event in events:
                event.unsubscribe(callback)
        if raised:
            self._count_work()
            raise raised[0]

    def _count_work(self) -> None:
        iterations = max(self.highs.getInfoValue("simplex_iteration_count")[1], 0)
        self.effort.python_work += _WORK_PER_ROW * len(self._row_unit) * (iterations + _SETUP_ITERATIONS)

    @property
    def row_count(self) -> int:
        return len(self._row_unit)

    def solve(self, by_interior_point: bool = False) -> bool:
        """Solve the LP. False if it is infeasible. An interior point needs no basis, and leaves one."""
        if by_interior_point:
            self._run_interior_point()
        for attempt in range(3):
            self.effort.lp_solves += 1
            # From a warm basis, HiGHS can loop for ever without an iteration. Only time ends that.
            patience = (
                _STUCK_SECONDS * (1 + (len(self._row_unit) / _QUICK_ROWS) ** 2) if attempt == 0 else np.inf
            )
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + patience)
            self._run()
            self._count_work()
            status = self.highs.getModelStatus()
            if status == _Status.kOptimal or (status in _INFEASIBLE and attempt > 0):
                return status == _Status.kOptimal
            if status == _Status.kNotset:  # other code in this process has run HiGHS with more threads
                highspy.Highs.resetGlobalScheduler(True)
            # A basis that the last change made singular can mislead the simplex: start cold.
            self.highs.clearSolver()
            self.set_options(presolve="off" if attempt else "choose")
        self.set_options(presolve="choose")
        self._run_interior_point()  # the simplex can break down on a large LP that is infeasible
        if (status := self.highs.getModelStatus()) == _Status.kOptimal or status in _INFEASIBLE:
            return bool(status == _Status.kOptimal)
        raise SolverError(f"HiGHS ended with {self.highs.modelStatusToString(status)}")

    def _run_interior_point(self) -> None:
        self.set_options(solver="ipm", time_limit=np.inf)
        self.highs.clearSolver()
        try:
            self._run()
        finally:
            self.set_options(solver="choose")
        self.effort.python_work += _WORK_PER_ROW * self.row_count**2 // 10

    @property
    def objective(self) -> float:
        return float(self.highs.getObjectiveValue()) * self.objective_unit

    def values(self, solution: ArrayLike | None = None) -> Floats:
        """The columns' values in the last solution, or in one that a callback got from HiGHS."""
        return _flat(self.highs.getSolution().col_value if solution is None else solution) * self._column_unit

    def in_solver_units(self) -> Matrices:
        self.highs.ensureColwise()
        lp = self.highs.getLp()
        entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
        return Matrices(
            csc_array(entries, shape=(lp.num_row_, lp.num_col_)).tocsr(),
            *map(_flat, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_, lp.col_cost_)),
        )

    def reduced_costs(self) -> Floats:
        return _flat(self.highs.getSolution().col_dual) * (self.objective_unit / self._column_unit)

    def row_duals(self) -> Floats:
        return _flat(self.highs.getSolution().row_dual) * (self.objective_unit / self._row_unit)


def _flat(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float).ravel()
