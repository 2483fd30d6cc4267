"""Measurements on MATPOWER cases, with duplicate candidates and 1.5 times the load.

python scripts/bench_networks.py flows CASE.m...        DC flows against PYPOWER
python scripts/bench_networks.py plain MODE CASE.m...   the plain big-M model for 120 s
"""

import sys
from pathlib import Path

import numpy as np
from plain_model import solve_plain
from pypower.api import ppoption, rundcpf

from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.formats.matpower.reader import MatpowerSource
from tep_runner.formats.systems import SystemSettings
from tep_runner.problem.contingencies import State
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem


def flow_errors(path: str) -> dict[str, float]:
    """The largest error of each evaluator path, over the largest flow.

    PYPOWER gets the raw matrices, and the dispatch that the LP chose for a fully reinforced network.
    """
    system = SystemSettings(path=path, candidates="duplicate").load()
    problem, source = Problem(system, Mode(name="static_resched")), system.source
    assert isinstance(source, MatpowerSource)
    plan = problem.empty_plan().changed(*((0, k, 1) for k in range(problem.corridor_count)))
    evaluator = Evaluator(problem)
    operation = evaluator.analysis.solved_lp(plan, State(0))
    assert operation is not None and operation.shed_mw.sum() < 1e-6

    def reference(generation_mw: np.ndarray) -> np.ndarray:
        data = {name: source.case.matrices[name].values.copy() for name in ("bus", "branch")}
        data["branch"] = np.tile(data["branch"][data["branch"][:, 10] != 0], (2, 1))
        data["gen"] = np.zeros((problem.bus_count, 21))
        data["gen"][:, 0], data["gen"][:, 1], data["gen"][:, 7] = data["bus"][:, 0], generation_mw, 1
        case = data | {"version": "2", "baseMVA": source.case.matrices["baseMVA"].values.item()}
        return rundcpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]["branch"][:, 13].reshape(2, -1).sum(axis=0)

    assert evaluator.judge(plan).feasible
    assert evaluator.analysis.kernels is not None
    work = evaluator.analysis.kernels.workspace
    generation_mw = np.zeros(problem.bus_count)
    generation_mw[work.sites.bus[: len(work.sites.start)]] = work.dispatches.generation[0]
    compiled = generation_mw[work.grid.rank], work.factor.weight * (work.flow.across - problem.shift_rad)
    return {
        name: float(np.abs(flow_mw - reference(generation_mw)).max() / np.abs(flow_mw).max())
        for name, (generation_mw, flow_mw) in {
            "lp": (operation.generation_mw, operation.flow_mw),
            "fast": compiled,
        }.items()
    }


def main(task: str, *arguments: str) -> None:
    for path in arguments[task == "plain" :]:
        if task == "flows":
            print(Path(path).stem, flow_errors(path))
        else:
            system = SystemSettings(path=path, candidates="duplicate", scale=1.5).load()
            print(Path(path).stem, solve_plain(Problem(system, Mode(name=arguments[0])), 120))


if __name__ == "__main__":
    main(*sys.argv[1:])
