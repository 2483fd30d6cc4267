"""Loads every case of a folder, such as MATPOWER's data/, and compares its DC flows with PYPOWER's.

python scripts/check_matpower_library.py FOLDER

PYPOWER gets the case's own matrices, after its statements. Any surplus of generation is left at the
reference bus on both sides.
"""

import logging
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from pypower.api import ppoption, rundcpf
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve

from tep_runner import InputError, System, load_system
from tep_runner.formats.matpower.case import BRANCH
from tep_runner.formats.matpower.reader import MatpowerSource


def flow_error(system: System) -> float:
    """The largest, over the largest flow."""
    assert isinstance(system.source, MatpowerSource)
    data = {name: matrix.values.copy() for name, matrix in system.source.case.matrices.items()}
    data["gen"] = np.pad(data["gen"], ((0, 0), (0, max(21 - data["gen"].shape[1], 0))))
    solved = rundcpf(
        data | {"version": "2", "baseMVA": data["baseMVA"].item()}, ppoption(VERBOSE=0, OUT_ALL=0)
    )[0]
    expected = solved["branch"][solved["branch"][:, BRANCH.index("br_status")] != 0, 13]

    lines, (period,), buses = system.corridors, system.periods, len(system.buses)
    ends = np.tile(np.arange(len(lines)), 2), np.append(lines.from_bus, lines.to_bus)
    incidence = csr_array((np.repeat([1.0, -1.0], len(lines)), ends), shape=(len(lines), buses))
    weight, shift = 100 / lines.reactance_pu, np.radians(lines.shift_deg)
    injection = period.generation_mw["dispatch_mw"] - period.load_mw + incidence.T @ (weight * shift)
    is_reference = data["bus"][:, 1] == 3
    free, angle = np.flatnonzero(~is_reference), np.radians(data["bus"][:, 8]) * is_reference
    matrix = (incidence.T @ diags_array(weight) @ incidence).tocsr()
    angle[free] = spsolve(matrix[free][:, free].tocsc(), (injection - matrix @ angle)[free])
    return float(np.abs(weight * (incidence @ angle - shift) - expected).max() / np.abs(expected).max())


def main(folder: str) -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for path in sorted(Path(folder).glob("*case*.m")):
        started = time.perf_counter()
        try:
            system = load_system(path)
        except InputError as error:
            print(f"{path.stem}: refused in {time.perf_counter() - started:.1f} s: {error}")
        else:
            print(
                f"{path.stem}: loaded in {time.perf_counter() - started:.1f} "
                f"s, error {flow_error(system):.0e}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
