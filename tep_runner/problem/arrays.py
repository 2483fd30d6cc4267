"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

NONE = -1  # in place of an index

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Labels = NDArray[np.object_]  # of strings
Phasors = NDArray[np.complex128]
