"""Branch and bound in HiGHS, watched from Python."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from tep_runner.models.program import Program, SolverError
from tep_runner.problem.arrays import Floats, Ints

_POLL_SECONDS = 0.1
_Status = highspy.HighsModelStatus


class Watcher(NamedTuple):
    """What either function raises ends the solve, and reaches the caller."""

    on_solution: Callable[[Floats], None]
    on_bound: Callable[[float], None]  # called often, so it is also the place to apply stop rules


def set_integer(program: Program, columns: Ints) -> None:
    kinds = np.full(columns.size, highspy.HighsVarType.kInteger)
    program.highs.changeColsIntegrality(columns.size, columns.ravel(), kinds)


class _WatchedRun:
    """HiGHS in a thread of its own, since it makes no callbacks during presolve and the root LP.

    The caller's thread can then apply stop rules, and leave, at any moment.
    """

    def __init__(self, program: Program, watcher: Watcher) -> None:
        self._program, self._highs, self._watcher = program, program.highs, watcher
        self._lock = threading.Lock()  # the watcher is called from both threads
        self._raised: BaseException | None = None

    def run(self) -> None:
        self._highs.cbMipInterrupt.subscribe(self._on_poll)
        self._highs.cbMipImprovingSolution.subscribe(self._on_solution)
        thread = threading.Thread(target=self._highs.run, name="highs", daemon=True)
        thread.start()
        try:
            while thread.is_alive():
                thread.join(_POLL_SECONDS)
                with self._lock:
                    self._watcher.on_bound(-np.inf)
        except BaseException as error:
            self._raised = error
            with self._lock:  # a listener in HiGHS's thread must not run on beside the caller
                pass
            thread.join(_POLL_SECONDS)  # or else it ends by itself at its next callback
            raise
        self._highs.clearCallbacks()
        if self._raised is not None:
            raise self._raised

    def _on_poll(self, event: Any) -> None:
        self._tell(self._watcher.on_bound, event.data_out.mip_dual_bound * self._program.objective_unit)
        event.interrupt(self._raised is not None)

    def _on_solution(self, event: Any) -> None:
        self._tell(self._watcher.on_solution, self._program.values(event.data_out.mip_solution))

    def _tell(self, listener: Callable[[Any], None], news: object) -> None:
        with self._lock:
            try:
                if self._raised is None:
                    listener(news)
            except BaseException as error:
                self._raised = error


def branch_and_bound(program: Program, columns: Ints, start: Floats | None, watcher: Watcher) -> float:
    """Solve with `columns` integer. Returns the final lower bound, which is inf if there is no solution."""
    highs = program.highs
    set_integer(program, columns)
    highs.clearCallbacks()
    highs.clearSolver()
    if start is not None:
        highs.setSolution(columns.size, columns.ravel().astype(np.int32), start.ravel())
    program.effort.lp_solves += 1
    _WatchedRun(program, watcher).run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return np.inf
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit):
        raise SolverError(f"HiGHS ended with {highs.modelStatusToString(status)}")
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        watcher.on_solution(program.values())
    return (
        float(info.mip_dual_bound if columns.size else info.objective_function_value) * program.objective_unit
    )
