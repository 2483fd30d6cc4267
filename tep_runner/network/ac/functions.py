"""A program's functions and their derivatives, as the solver calls them."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_runner.models.effort import Effort
from tep_runner.network.ac.branches import PAIRS, EndFlows, Ends
from tep_runner.problem.arrays import Floats, Ints

# Programs come in p.u., with shedding at a cost of 1,000. This halves the iterations of one that sheds.
COST_SCALE = 1e-2
_SMALL_COST = 5.0  # below it, a solve that only seems to have settled may yet reach 0
_WORK_PER_ENTRY, _WORK_PER_ITERATION = 1_000, 300_000  # in about nanoseconds


class Aim(NamedTuple):
    """When a solve may end before it has converged, at a point that keeps all constraints."""

    enough: float = -np.inf  # a cost
    gap: float = 0.0  # a share of the cost, by which it may be too high
    tries_power_flow: bool = False  # for a point that costs nothing, if there is a start
    is_cautious: bool = False  # slower, for a program on which the usual settings have failed


class _Entries:
    """A sparse matrix's pattern. Entries for the same cell are added up."""

    def __init__(self, rows: list[Ints], columns: list[Ints], width: int) -> None:
        cells = np.concatenate([each.ravel() for each in rows]) * width + np.concatenate(
            [each.ravel() for each in columns]
        )
        distinct, self._place = np.unique(cells, return_inverse=True)
        self.structure = np.divmod(distinct, width)

    def summed(self, values: list[Floats]) -> Floats:
        return np.bincount(self._place, np.concatenate([each.ravel() for each in values])).astype(float)


class Functions:
    """The linear terms come as rows, columns and coefficients. The methods have the solver's names."""

    def __init__(
        self,
        cost: Floats,
        rows: Ints,
        columns: Ints,
        coefficients: Floats,
        ends: Ends,
        row_count: int,
        effort: Effort,
        aim: Aim,
    ) -> None:
        self._cost, self._terms, self._ends = cost, (rows, columns, coefficients), ends
        self._row_count, self._effort, self._aim = row_count, effort, aim
        self.is_content = False
        self.raised: BaseException | None = None
        self.deliver_signals: Callable[[], None] = lambda: None
        self._x = np.zeros(0)
        self._limited = limited = np.flatnonzero(ends.limit_row >= 0)
        self._chosen = chosen = np.flatnonzero(ends.new_column >= 0)
        self._both = both = np.intersect1d(limited, chosen)
        self._rows = np.concatenate([rows, *ends.balance_rows, ends.limit_row[limited]])
        self._jacobian = _Entries(
            [
                rows,
                ends.balance_rows.repeat(4, axis=0),
                np.tile(ends.limit_row[limited], 4),
                ends.balance_rows[:, chosen],
                ends.limit_row[both],
            ],
            [
                columns,
                np.tile(ends.columns, (2, 1)),
                ends.columns[:, limited],
                np.tile(ends.new_column[chosen], 2),
                ends.new_column[both],
            ],
            len(cost),
        )

    @cached_property
    def _hessian(self) -> _Entries:
        ends, chosen = self._ends, self._chosen
        one = [ends.columns[PAIRS[0]], ends.columns[:, chosen]]
        other = [ends.columns[PAIRS[1]], np.tile(ends.new_column[chosen], (4, 1))]
        return _Entries(list(map(np.maximum, one, other)), list(map(np.minimum, one, other)), len(self._cost))

    def objective(self, x: Floats) -> float:
        return float(self._cost @ x)

    def gradient(self, _x: Floats) -> Floats:
        return self._cost

    def constraints(self, x: Floats) -> Floats:
        self._move_to(x)
        _, columns, coefficients = self._terms
        total, excess = self._flows.power * self._circuits, (self._excess * self._circuits)[self._limited]
        values = np.concatenate([coefficients * x[columns], total.real, total.imag, excess])
        return np.bincount(self._rows, values, self._row_count).astype(float)

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._jacobian.structure

    def jacobian(self, x: Floats) -> Floats:
        self._move_to(x)
        power, limited = self._flows.power, self._limited
        total, by_circuit = self._flows.gradient * self._circuits, power[self._chosen]
        excess = (total[:, limited] * (2 * self._ends.limit_weight[limited] * power[limited].conj())).real
        by_voltages = [total.real, total.imag, excess]
        return self._jacobian.summed(
            [self._terms[2], *by_voltages, by_circuit.real, by_circuit.imag, self._excess[self._both]]
        )

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._hessian.structure

    def hessian(self, x: Floats, duals: Floats, _objective_factor: float) -> Floats:
        self._move_to(x)
        ends, flows, limited, chosen = self._ends, self._flows, self._limited, self._chosen
        price = duals[ends.balance_rows[0]] + 1j * duals[ends.balance_rows[1]]
        limit_price = 2 * duals[ends.limit_row[limited]] * ends.limit_weight[limited]
        gradient = flows.gradient[:, limited]
        price[limited] += limit_price * flows.power[limited]
        curvature = flows.curvature(price)
        curvature[:, limited] += limit_price * (gradient[PAIRS[0]] * gradient[PAIRS[1]].conj()).real
        by_circuit = (flows.gradient[:, chosen] * price[chosen].conj()).real
        return self._hessian.summed([curvature * self._circuits, by_circuit])

    def count_iteration(self) -> None:
        self._effort.python_work += _WORK_PER_ITERATION + _WORK_PER_ENTRY * len(self._jacobian.structure[0])
        self._effort.poll()

    def intermediate(
        self, *, obj_value: float, inf_pr: float, inf_du: float, mu: float, **_progress: float
    ) -> bool:
        """False ends the solve. The solver gives its figures after scaling."""
        try:
            self.deliver_signals()
            self.count_iteration()
        except BaseException as error:
            self.raised = error
        # The barrier keeps the cost about mu above its least for each bound.
        cost, gap = obj_value / COST_SCALE, mu * len(self._cost) / COST_SCALE
        is_near = gap < self._aim.gap * (cost - _SMALL_COST) and inf_pr < 1e-7 and inf_du < 1e-3
        self.is_content = is_near or (cost < self._aim.enough and inf_pr < 1e-9)
        return self.raised is None and not self.is_content

    def _move_to(self, x: Floats) -> None:
        if not np.array_equal(x, self._x):
            self._x, self._flows = x.copy(), EndFlows(self._ends, x)
            self._excess = np.abs(self._flows.power) ** 2 * self._ends.limit_weight - 1
            self._circuits = self._ends.circuits.copy()
            self._circuits[self._chosen] += x[self._ends.new_column[self._chosen]]
