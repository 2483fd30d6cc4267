"""Counting the kernels' work, and handing control to Python during long calls."""

import numpy as np
from numpy.typing import NDArray

from tep_runner.kernels.calls import call_python
from tep_runner.kernels.jit import small_kernel

_WORK_PER_POLL = 20_000_000  # some hundredths of a second


@small_kernel
def count_work(meter: NDArray[np.void], amount: int) -> None:
    """Call only where the workspace may be left as it is: the poll can end the kernel."""
    reading = meter[0]
    reading["work"] += amount
    if reading["work"] > reading["next_poll"]:
        reading["next_poll"] = reading["work"] + _WORK_PER_POLL
        call_python(reading["poll"])
