"""Newton's method from a point that served a like state. It spares most outages the solver.

There are more unknowns than equations, so each step is the shortest, with every unknown measured in its
distance from its bounds. It can only show that a state is served, and the check has the last word on that.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from tep_runner.network.ac.functions import Functions
from tep_runner.problem.arrays import Floats

_MOST_STEPS = 8
_MISMATCH_PU = 1e-10
_KEPT_SHARE = 0.1  # of its distance from a bound, by an unknown that a step would take past it
_LEAST_ROOM = 1e-3  # p.u., at the start
_LEAST_PROGRESS = 0.7  # the most of its mismatch that a step may leave


def power_flow(functions: Functions, x: Floats, bounds: Floats, row_bounds: Floats) -> Floats | None:
    """A point within the `bounds`, by [low or high, column], that keeps all rows; or None."""
    width, height = len(x), row_bounds.shape[1]
    # Each row's value is one more unknown.
    low, high = np.hstack([bounds, row_bounds])
    room = np.minimum((high - low) / 2, _LEAST_ROOM)
    x = x.clip(*bounds)
    unknowns, last = np.append(x, functions.constraints(x)).clip(low + room, high - room), np.inf
    rows, columns = functions.jacobianstructure()
    cells = np.append(rows, np.arange(height)), np.append(columns, width + np.arange(height))
    for _ in range(_MOST_STEPS):
        mismatch = functions.constraints(x := unknowns[:width]) - unknowns[width:]
        if (size := np.abs(mismatch).max()) < _MISMATCH_PU:
            return x
        if not size < _LEAST_PROGRESS * last:
            return None
        functions.count_iteration()
        scale, last = np.minimum(unknowns - low, high - unknowns).clip(max=1.0), size
        jacobian = csr_array((np.append(functions.jacobian(x), -np.ones(height)) * scale[cells[1]], cells))
        try:
            factors = splu(
                (jacobian @ jacobian.T).tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
            )
        except RuntimeError:  # singular
            return None
        step = -scale * (jacobian.T @ factors.solve(mismatch))
        unknowns = unknowns + step.clip(
            (1 - _KEPT_SHARE) * (low - unknowns), (1 - _KEPT_SHARE) * (high - unknowns)
        )
    return None
