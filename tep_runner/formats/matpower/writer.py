"""The expanded network as a MATPOWER case."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from tep_runner.formats.matpower.case import BRANCH, COLUMNS, GEN, ISOLATED, Case, matrix_text
from tep_runner.formats.matpower.reader import MatpowerSource
from tep_runner.formats.text import write_text
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.system import System

_SCALED = {"bus": ("pd", "qd", "gs"), "gen": ("pg", "pmax", "pmin")}


def write_expanded_case(system: System, plan: Plan, path: Path, shunt_mvar: Floats | None = None) -> bool:
    """New circuits join mpc.branch and leave mpc.ne_branch. False if the system is no MATPOWER case."""
    source = system.source
    if not isinstance(source, MatpowerSource):
        return False
    matrices = _expanded(source, plan.added.sum(axis=0))
    if shunt_mvar is not None and shunt_mvar.any():
        numbers = source.rows["bus"]["bus_i"][source.rows["bus"]["type"] != ISOLATED]
        case = _with_shunts(source.case, matrices, numbers[shunt_mvar > 0], shunt_mvar[shunt_mvar > 0])
        write_text(path, _afresh(case, matrices, path.stem))
    else:
        write_text(path, _edited(source, matrices, path.stem) or _afresh(source.case, matrices, path.stem))
    return True


def _with_shunts(case: Case, matrices: dict[str, Floats], buses: Floats, mvar: Floats) -> Case:
    """They join mpc.gen as units without MW, so that they can be switched. Bs would be fixed."""
    count, added = len(matrices["gen"]), np.zeros((len(buses), matrices["gen"].shape[1]))
    given: dict[str, Floats | float] = {
        "bus": buses,
        "qg": mvar,
        "qmax": mvar,
        "vg": 1.0,
        "mbase": case.matrices["baseMVA"].values.item(),
        "status": 1.0,
    }
    for column, values in given.items():
        added[:, GEN.index(column)] = values
    matrices["gen"] = np.vstack([matrices["gen"], added])
    # Other fields with a row for each generator would no longer fit.
    others = {name: None if name.startswith("gen") else literal for name, literal in case.others.items()}
    if (
        (costs := case.matrices.get("gencost"))
        and len(costs.values) in (count, 2 * count)
        and costs.values.shape[1] > 4
    ):
        free = np.zeros((len(buses), costs.values.shape[1]))
        free[:, [0, 3]] = 2, min(costs.values.shape[1] - 4, 3)
        others["gencost"] = matrix_text(
            np.vstack(
                [rows for half in costs.values.reshape(-1, count, len(free.T)) for rows in (half, free)]
            )
        )
    return replace(case, others=others)


def _expanded(source: MatpowerSource, added: Ints) -> dict[str, Floats]:
    matrices = {
        name: rows.in_standard_order().copy()
        for name, rows in source.rows.items()
        if name in source.case.matrices
    }
    new_rows = np.repeat(source.branch_rows, added, axis=0)
    new_rows[:, BRANCH.index("br_status")] = 1
    width = max(len(BRANCH), matrices["branch"].shape[1])
    matrices["branch"] = np.vstack(
        [np.pad(rows, ((0, 0), (0, width - rows.shape[1]))) for rows in (matrices["branch"], new_rows)]
    )
    if "ne_branch" in matrices:
        built = source.candidate_row[added > 0]
        matrices["ne_branch"] = np.delete(matrices["ne_branch"], built[built >= 0], axis=0)
    for name, columns in _SCALED.items():
        places = [at for at in map(COLUMNS[name].index, columns) if at < matrices[name].shape[1]]
        matrices[name][:, places] *= source.scale
    return matrices


def _edited(source: MatpowerSource, matrices: dict[str, Floats], function: str) -> str | None:
    """The file with all else as it was; None if its own statements would change the new rows too."""
    text, given = source.case.text, source.case.matrices
    spans = {
        name: given[name].span
        for name in matrices
        if source.rows[name].is_standard and not given[name].doubts
    }
    if text is None or not all(spans.get(name) for name in matrices):
        return None
    changed = [
        (span, name) for name, span in spans.items() if span and (name not in _SCALED or source.scale != 1)
    ]
    for (start, end), name in sorted(changed, reverse=True):
        text = text[:start] + matrix_text(matrices[name]) + text[end:]
    # MATLAB expects a function to be named after its file.
    return re.sub(r"^([ \t]*function\s.*?=\s*)\w+", rf"\g<1>{function}", text, count=1, flags=re.MULTILINE)


def _afresh(case: Case, matrices: dict[str, Floats], function: str) -> str:
    lines = [
        f"function mpc = {function}",
        "mpc.version = '2';",
        f"mpc.baseMVA = {case.matrices['baseMVA'].values.item()!r};",
    ]
    for name, values in matrices.items():
        if name == "ne_branch":
            lines.append(f"%column_names% {' '.join(COLUMNS[name])}")
        if doubted := sorted(at + 1 for at in case.matrices[name].doubts):
            lines.append(f"% Columns {doubted} lack changes that the original makes by code.")
        lines.append(f"mpc.{name} = {matrix_text(values)};")
    for name, literal in case.others.items():
        if name != "version":
            lines.append(f"mpc.{name} = {literal};" if literal else f"% mpc.{name} is not carried over.")
    return "\n".join(lines) + "\n"
