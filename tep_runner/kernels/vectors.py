"""Vector loops. Numba's own slice assignment allocates, and compiles slowly."""

from typing import Any

from numpy.typing import NDArray

from tep_runner.kernels.jit import kernel
from tep_runner.problem.arrays import Floats


@kernel
def copy_into(target: NDArray[Any], source: NDArray[Any]) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def clear(target: Floats) -> None:
    for i in range(len(target)):
        target[i] = 0.0


@kernel
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def sum_into(target: Floats, first: Floats, factor: float, second: Floats) -> None:
    for i in range(len(target)):
        target[i] = first[i] + factor * second[i]


@kernel
def subtract_into(target: Floats, first: Floats, second: Floats) -> None:
    for i in range(len(target)):
        target[i] = first[i] - second[i]


@kernel
def dot(first: Floats, second: Floats) -> float:
    """Over the length of the first."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
