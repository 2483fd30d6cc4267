"""The solvers that can branch on an expansion model."""

from collections.abc import Callable

from tep_runner.models import highs_tree
from tep_runner.models.branching import SolverName, Task, Watcher
from tep_runner.models.expansion import ExpansionModel
from tep_runner.problem.errors import InputError

SOLVER_TITLES = {"highs": "HiGHS", "scip": "SCIP"}


def tree_solver(name: SolverName) -> Callable[[ExpansionModel, Task, Watcher], float]:
    if name == "highs":
        return highs_tree.branch_and_bound
    try:
        from tep_runner.models import scip_tree
    except ImportError:
        raise InputError("algo.solver=scip needs PySCIPOpt: pip install 'tep-runner[scip]'") from None
    return scip_tree.branch_and_bound
