"""Branch and cut in SCIP: one tree, which gains the watcher's cuts as it grows. It needs the `scip` extra."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyscipopt import (
    SCIP_PARAMSETTING,
    SCIP_RESULT,
    SCIP_STAGE,
    Conshdlr,
    ExprCons,
    Model,
    Variable,
    quicksum,
)

from tep_runner.models.branching import GAP, Task, WatchedRun, Watcher
from tep_runner.models.expansion import ExpansionModel
from tep_runner.models.investment import Cut
from tep_runner.models.program import SolverError
from tep_runner.problem.arrays import Floats

_OPTIONS = {
    "limits/gap": GAP,
    "misc/catchctrlc": False,
    # These would take the rows that SCIP has for all that there are.
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "separating/rapidlearning/freq": -1,
    "separating/maxrounds": 1,
}
_BEST_BOUND_FIRST = {"nodeselection/bfs/stdpriority": 1_000_000}
# Without a network in the model, the bound comes from the cuts in hand and from many quick nodes.
_WITHOUT_STATES = {
    "presolving/maxrestarts": 0,
    "separating/maxroundsroot": 15,
    "separating/poolfreq": 1,
    "separating/aggregation/freq": 2,
    "separating/gomory/freq": 0,
    "separating/zerohalf/freq": 0,
    "separating/clique/freq": -1,
    "conflict/enable": False,
    "nodeselection/bfs/minplungedepth": 0,
    "nodeselection/bfs/maxplungedepth": 0,
}
_FINE_TOLERANCE = {"numerics/feastol": 1e-7}
_NODES_PER_SEPARATION = 8
_LAST = -4_000_000  # a priority below those of SCIP's own constraints


def branch_and_bound(model: ExpansionModel, task: Task, watcher: Watcher) -> float:
    """Returns the final lower bound, at most the cut-off."""
    scip, unit, run = Model(), model.program.objective_unit, WatchedRun(watcher)
    scip.hideOutput()
    binaries = _copy(model, scip)
    handler = _StateHandler(run, watcher, binaries, unit, task.cutoff)
    scip.includeConshdlr(
        handler,
        "states",
        "",
        sepapriority=1,
        enfopriority=_LAST,
        chckpriority=_LAST,
        sepafreq=1,
        needscons=False,
    )
    _prepare(scip, model, task)
    bounds: list[float] = []

    def solve() -> None:
        try:
            scip.optimizeNogil()
            status, bound = scip.getStatus(), scip.getDualbound() * unit
        except Exception as error:  # PySCIPOpt raises no narrower class
            raise SolverError(f"SCIP ended with {error}") from None
        finally:
            scip.freeProb()  # now, while the handler that it calls is whole
        if status not in ("optimal", "gaplimit", "timelimit", "infeasible", "inforunbd"):
            raise SolverError(f"SCIP ended with {status}")
        bounds.append(np.inf if status in ("infeasible", "inforunbd") else bound)

    run.run(solve)
    return min(*bounds, task.cutoff)


def _copy(model: ExpansionModel, scip: Model) -> list[list[Variable]]:
    """Returns the binaries, by stage."""
    given, binaries = model.program.in_solver_units(), model.investment.binaries
    kinds = np.where(np.isin(np.arange(len(given.cost)), binaries), "B", "C").tolist()
    columns = [
        scip.addVar(vtype=kind, lb=_finite(lower), ub=_finite(upper), obj=cost)
        for kind, lower, upper, cost in zip(kinds, given.lower, given.upper, given.cost, strict=True)
    ]
    starts, rows, cut_rows = given.rows.indptr, given.rows, set(model.investment.cut_rows)
    for row in np.flatnonzero(np.isfinite(given.row_lower) | np.isfinite(given.row_upper)).tolist():
        model.program.effort.poll()
        entries = slice(starts[row], starts[row + 1])
        total = _sum(rows.data[entries], (columns[column] for column in rows.indices[entries]))
        is_cut = row in cut_rows
        sides = _finite(given.row_lower[row]), _finite(given.row_upper[row])
        scip.addCons(ExprCons(total, *sides), dynamic=is_cut, removable=is_cut)
    return [[columns[column] for column in stage] for stage in binaries.tolist()]


def _prepare(scip: Model, model: ExpansionModel, task: Task) -> None:
    if task.is_cautious:
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
    if task.cutoff < np.inf:
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)  # they seldom beat an annealed start
        scip.setParams(_BEST_BOUND_FIRST)
        scip.setObjlimit((task.cutoff - GAP * abs(task.cutoff)) / model.program.objective_unit)
    scip.setParams(_OPTIONS)
    if not model.states:
        scip.setParams(_WITHOUT_STATES)
    if model.problem.mode.counts_operation:
        scip.setParams(_FINE_TOLERANCE)
    if task.seconds is not None:
        scip.setParam("limits/time", min(task.seconds, scip.infinity()))


class _StateHandler(Conshdlr):
    """The constraint that a plan serves every state. SCIP names its methods, and their answers."""

    def __init__(
        self, run: WatchedRun, watcher: Watcher, binaries: list[list[Variable]], unit: float, cutoff: float
    ) -> None:
        self._run, self._watcher, self._binaries = run, watcher, binaries
        self._unit, self._cutoff = unit, cutoff
        self._next_node = 0

    def conslock(self, constraint: Any, kind: int, up: int, down: int) -> None:
        """One more circuit can break a plan, as can one fewer."""
        for stage in self._binaries:
            for binary in stage:
                self.model.addVarLocksType(binary, kind, up + down, up + down)

    def conscheck(self, constraints: Any, solution: Any, *options: bool) -> dict[str, int]:
        cuts = self._run.tell(self._watcher.on_solution, self._values(solution))
        return self._answer(SCIP_RESULT.FEASIBLE if cuts == [] else SCIP_RESULT.INFEASIBLE)

    def consenfolp(self, constraints: Any, useful: int, is_rejected: bool) -> dict[str, int]:
        if is_rejected:
            return self._answer(SCIP_RESULT.INFEASIBLE)
        cuts = self._run.tell(self._watcher.on_solution, self._values())
        for cut in cuts or []:
            total = _sum(*self._entries(cut))
            self.model.addCons(total >= cut.least, check=False, dynamic=True, removable=True)
        if cuts is None:
            return self._answer(SCIP_RESULT.CUTOFF)
        return self._answer(SCIP_RESULT.CONSADDED if cuts else SCIP_RESULT.FEASIBLE)

    def consenfops(
        self, constraints: Any, useful: int, is_rejected: bool, is_too_cheap: bool
    ) -> dict[str, int]:
        """For a node whose LP could not be solved."""
        if is_too_cheap:
            return self._answer(SCIP_RESULT.DIDNOTRUN)
        return self.consenfolp(constraints, useful, is_rejected)

    def conssepalp(self, constraints: Any, useful: int) -> dict[str, int]:
        scip = self.model
        self._run.tell(self._watcher.on_bound, min(scip.getDualbound() * self._unit, self._cutoff))
        if scip.getDepth() > 0 and scip.getNTotalNodes() < self._next_node:
            return self._answer(SCIP_RESULT.DIDNOTRUN)
        self._next_node = scip.getNTotalNodes() + _NODES_PER_SEPARATION
        cuts = self._run.tell(self._watcher.on_fraction, self._values()) or []
        for cut in cuts:
            self._offer(cut)
        return self._answer(SCIP_RESULT.SEPARATED if cuts else SCIP_RESULT.DIDNOTFIND)

    def _offer(self, cut: Cut) -> None:
        """To this node's LP, and to the pool from which other nodes draw."""
        scip = self.model
        row = scip.createEmptyRowUnspec(lhs=cut.least, rhs=None, local=False, removable=True)
        scip.cacheRowExtensions(row)
        for weight, binary in zip(*self._entries(cut), strict=True):
            scip.addVarToRow(row, binary, weight)
        scip.flushRowExtensions(row)
        scip.addCut(row)
        scip.addPoolCut(row)
        scip.releaseRow(row)

    def _entries(self, cut: Cut) -> tuple[Floats, list[Variable]]:
        indices, binaries = np.flatnonzero(cut.weights), self._binaries[cut.stage]
        return cut.weights[indices], [binaries[at] for at in indices.tolist()]

    def _values(self, solution: Any = None) -> Floats:
        value = self.model.getSolVal
        return np.array([[value(solution, binary) for binary in stage] for stage in self._binaries])

    def _answer(self, result: int) -> dict[str, int]:
        # SCIP cannot be interrupted while it sets up its tree. It asks again right after.
        if self._run.is_over and self.model.getStage() != SCIP_STAGE.INITSOLVE:
            self.model.interruptSolve()
        return {"result": result}


def _sum(weights: Floats, columns: Iterable[Variable]) -> Any:
    return quicksum(weight * column for weight, column in zip(weights.tolist(), columns, strict=True))


def _finite(bound: float) -> float | None:
    return bound if np.isfinite(bound) else None
