"""Branch and bound in HiGHS, watched from Python."""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from tep_runner.models.program import Program, SolverError
from tep_runner.problem.arrays import Floats, Ints

_Status = highspy.HighsModelStatus


class Watcher(NamedTuple):
    """What either function raises ends the solve, and reaches the caller."""

    on_solution: Callable[[Floats], None]
    on_bound: Callable[[float], None]  # called often, so it is also the place to apply stop rules


def set_integer(program: Program, columns: Ints) -> None:
    kinds = np.full(columns.size, highspy.HighsVarType.kInteger)
    program.highs.changeColsIntegrality(columns.size, columns.ravel(), kinds)


def branch_and_bound(program: Program, columns: Ints, start: Floats | None, watcher: Watcher) -> float:
    """Solve with `columns` integer. Returns the final lower bound, which is inf if there is no solution."""
    highs = program.highs
    raised: list[BaseException] = []

    def watch(event: Any, solution: bool = False) -> None:
        try:
            if solution and not raised:
                watcher.on_solution(np.array(event.data_out.mip_solution))
            elif not raised:
                watcher.on_bound(event.data_out.mip_dual_bound)
        except BaseException as error:
            raised.append(error)
        if not solution:
            event.interrupt(bool(raised))

    set_integer(program, columns)
    highs.clearCallbacks()
    highs.clearSolver()
    if start is not None:
        highs.setSolution(columns.size, columns.ravel().astype(np.int32), start.ravel())
    highs.cbMipInterrupt.subscribe(watch)
    highs.cbMipImprovingSolution.subscribe(lambda event: watch(event, solution=True))
    program.effort.lp_solves += 1
    highs.run()
    highs.clearCallbacks()
    if raised:
        raise raised[0]
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return np.inf
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit):
        raise SolverError(f"HiGHS ended with {highs.modelStatusToString(status)}")
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        watcher.on_solution(program.values())
    return float(info.mip_dual_bound if columns.size else info.objective_function_value)
