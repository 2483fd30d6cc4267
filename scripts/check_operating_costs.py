"""python scripts/check_operating_costs.py CASE.m...: an hour's operating cost against PYPOWER's rundcopf."""

import logging
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from pypower.api import ppoption, rundcopf

from tep_runner import load_system
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import verify
from tep_runner.formats.matpower.matlab import read_m_file
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

COST_SCALE = 1e-3  # without it, PYPOWER does not converge on 2,000 buses


def pypower_cost_per_h(path: Path) -> float:
    """nan if its solver does not converge."""
    matrices = read_m_file(path).matrices
    case = {name: matrices[name].values.copy() for name in ("bus", "gen", "branch", "gencost")}
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, 25 - case["gen"].shape[1])))
    for row in case["gencost"]:
        row[slice(5, None, 2) if row[0] == 1 else slice(4, None)] *= COST_SCALE
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_MAX_IT=500)
        result = rundcopf(case | {"version": "2", "baseMVA": matrices["baseMVA"].values.item()}, options)
    return result["f"] / COST_SCALE if result["success"] else np.nan


def own_costs_per_h(path: Path) -> tuple[float, float, float]:
    """By the verification and by the kernels, and the stated error of the straight pieces."""
    system = replace(load_system(path), cost_unit=8760.0)
    problem = Problem(system, Mode(name="static_resched", objective="total", min_generation=True))
    checked, verdict = verify(problem, problem.empty_plan()), Evaluator(problem).judge(problem.empty_plan())
    if not checked.feasible:
        return np.nan, np.nan, 0.0
    assert system.breakdown is not None
    return checked.cost, verdict.cost, system.breakdown.cost_error_per_h


def main() -> None:
    logging.disable(logging.WARNING)
    print(
        "| Case | PYPOWER | Verified | Above it | Stated error | Kernels less verified |\n"
        + "| --- " * 6
        + "|"
    )
    for path in map(Path, sys.argv[1:]):
        (verified, compiled, error), theirs = own_costs_per_h(path), pypower_cost_per_h(path)
        shares = (verified / theirs - 1, error / verified, compiled / verified - 1)
        print(
            f"| {path.stem} | {theirs:.2f} | {verified:.2f} | "
            + " | ".join(f"{each:.1e}" for each in shares)
            + " |",
            flush=True,
        )


if __name__ == "__main__":
    main()
