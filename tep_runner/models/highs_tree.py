"""Branch and bound in HiGHS. It takes no constraints once it has begun."""

from typing import Any

import highspy
import numpy as np

from tep_runner.models.branching import GAP, Task, WatchedRun, Watcher
from tep_runner.models.expansion import ExpansionModel
from tep_runner.models.program import Program, SolverError
from tep_runner.problem.arrays import Ints

_Status = highspy.HighsModelStatus
# Measured on the thesis's small systems: node LPs are dear here, so less work at each node wins.
_OPTIONS = {
    "mip_rel_gap": GAP,
    "mip_abs_gap": 0.0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 2,
}
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
_FINE_INTEGRALITY = 1e-8  # a millionth of a circuit, times big M, would show in an operating cost


def set_integer(program: Program, columns: Ints) -> None:
    kinds = np.full(columns.size, highspy.HighsVarType.kInteger)
    program.highs.changeColsIntegrality(columns.size, columns.ravel(), kinds)


def branch_and_bound(model: ExpansionModel, task: Task, watcher: Watcher) -> float:
    """Returns the final lower bound, which is inf if there is no solution."""
    program, highs, columns = model.program, model.program.highs, model.investment.binaries
    run = WatchedRun(watcher)

    def on_poll(event: Any) -> None:
        run.tell(watcher.on_bound, event.data_out.mip_dual_bound * program.objective_unit)
        event.interrupt(run.is_over)

    def on_solution(event: Any) -> None:
        run.tell(watcher.on_solution, program.values(event.data_out.mip_solution)[columns])

    _prepare(model, task)
    highs.cbMipInterrupt.subscribe(on_poll)
    highs.cbMipImprovingSolution.subscribe(on_solution)
    program.effort.lp_solves += 1
    run.run(highs.run)
    highs.clearCallbacks()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return np.inf
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit):
        raise SolverError(f"HiGHS ended with {highs.modelStatusToString(status)}")
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        watcher.on_solution(program.values()[columns])
    bound = info.mip_dual_bound if columns.size else info.objective_function_value
    return float(bound) * program.objective_unit


def _prepare(model: ExpansionModel, task: Task) -> None:
    program, columns = model.program, model.investment.binaries
    set_integer(program, columns)
    program.set_options(**_OPTIONS, presolve="off" if task.is_cautious else "choose")
    if model.problem.mode.counts_operation:
        program.set_options(mip_feasibility_tolerance=_FINE_INTEGRALITY)
    if task.start is not None and model.name == "disjunctive":
        program.set_options(**_NO_HEURISTICS)  # they seldom beat an annealed start
    # HiGHS checks a start plan against the time of all its runs on this model.
    program.set_options(time_limit=program.highs.getRunTime() + (task.seconds or np.inf))
    program.highs.clearCallbacks()
    program.highs.clearSolver()
    if task.start is not None:
        program.highs.setSolution(columns.size, columns.ravel().astype(np.int32), task.start.ravel())
