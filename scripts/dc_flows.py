"""A system's DC flows from a plain linear solve, to set beside another tool's."""

from collections.abc import Collection

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from tep_runner.problem.arrays import Floats
from tep_runner.problem.system import BASE_MVA, System


def flow_error_mw(system: System, expected_mw: Collection[float], free_buses: Collection[str] = ()) -> float:
    """The largest difference from the tool's flows, which are by existing AC corridor, in our order.

    Injections are the system's own, except at `free_buses` and at the ends of links, where the tool's
    slack or its schedules decide them.
    """
    lines, (period,), count = system.corridors, system.periods, len(system.buses)
    rows = np.flatnonzero((lines.existing > 0) & ~lines.is_link)
    if len(rows) != len(expected_mw):
        raise ValueError(f"{len(rows)} corridors here, and {len(expected_mw)} in the tool")
    ends = np.append(lines.from_bus[rows], lines.to_bus[rows])
    signs, places = np.repeat([1.0, -1.0], len(rows)), (np.tile(np.arange(len(rows)), 2), ends)
    incidence = csr_array((signs, places), shape=(len(rows), count))
    is_free = np.isin(system.buses, list(free_buses))
    is_free[lines.from_bus[lines.is_link]] = is_free[lines.to_bus[lines.is_link]] = True
    expected: Floats = np.array(list(expected_mw), dtype=float)
    own_mw = period.generation_mw["dispatch_mw"] - period.load_mw
    injection_mw = np.where(is_free, incidence.T @ expected, own_mw)

    weight = lines.existing[rows] * BASE_MVA / lines.reactance_pu[rows]
    shift = np.radians(lines.shift_deg[rows])
    laplacian = incidence.T @ diags_array(weight) @ incidence
    island = connected_components(csr_array(abs(incidence.T) @ abs(incidence)))[1]
    kept = eye_array(count, format="csr")[
        np.setdiff1d(np.arange(count), np.unique(island, return_index=True)[1])
    ]
    angle = kept.T @ spsolve(
        (kept @ laplacian @ kept.T).tocsc(), kept @ (injection_mw + incidence.T @ (weight * shift))
    )
    unbalanced_mw = np.abs(np.bincount(island, injection_mw)).max()
    return float(max(np.abs(weight * (incidence @ angle - shift) - expected).max(), unbalanced_mw))
