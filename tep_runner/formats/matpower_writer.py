"""The expanded network as the MATPOWER case that it came from. All else in the file is kept as it was."""

import re
from pathlib import Path

import numpy as np

from tep_runner.formats.matpower import BRANCH, BUS, GEN, MatpowerSource
from tep_runner.formats.text import write_text
from tep_runner.problem.plan import Plan
from tep_runner.problem.system import System

_SCALED = {
    "bus": [BUS.index(name) for name in ("pd", "qd", "gs")],
    "gen": [GEN.index(name) for name in ("pg", "pmax")],
}


def write_expanded_case(system: System, plan: Plan, path: Path) -> bool:
    """New circuits join mpc.branch and leave mpc.ne_branch. False if the system is no MATPOWER case."""
    source = system.source
    if not isinstance(source, MatpowerSource):
        return False
    added, matrices = plan.added.sum(axis=0), source.matrices
    new_rows = np.repeat(source.branch_rows, added, axis=0).tolist()
    width = max([len(BRANCH), *map(len, matrices["branch"].rows)])
    changed = {"branch": [row + [0.0] * (width - len(row)) for row in matrices["branch"].rows + new_rows]}
    if "ne_branch" in matrices:
        built = source.candidate_row[added > 0]
        changed["ne_branch"] = [row for at, row in enumerate(matrices["ne_branch"].rows) if at not in built]
    for name, columns in _SCALED.items() if source.scale != 1 else ():
        values = np.array(matrices[name].rows)
        values[:, columns] *= source.scale
        changed[name] = values.tolist()

    text = source.text
    for name in sorted(changed, key=lambda name: matrices[name].span, reverse=True):
        start, end = matrices[name].span
        text = text[:start] + _matrix_text(changed[name]) + text[end:]
    # MATLAB expects a function to be named after its file.
    write_text(
        path, re.sub(r"^(\s*function\s.*?=\s*)\w+", rf"\g<1>{path.stem}", text, count=1, flags=re.MULTILINE)
    )
    return True


def _matrix_text(rows: list[list[float]]) -> str:
    lines = ("".join("\t" + repr(value).removesuffix(".0") for value in row) + ";\n" for row in rows)
    return "[\n" + "".join(lines).replace("inf", "Inf").replace("nan", "NaN") + "]"
