"""Names for the array types used throughout, and the grouping of equal rows."""

import numpy as np
from numpy.typing import NDArray

NONE = -1  # in place of an index

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Labels = NDArray[np.object_]  # of strings
Phasors = NDArray[np.complex128]


def first_alike(columns: list[Floats | Ints]) -> Ints:
    """By row: the first row that agrees with it in all the columns."""
    _, firsts, kind = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
    return firsts[kind.ravel()]
