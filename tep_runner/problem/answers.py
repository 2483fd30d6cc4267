"""What either network model says of a state that fails, and of what a plan costs besides its circuits."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Floats
from tep_runner.problem.problem import State


class Failure(NamedTuple):
    state: State
    shed_mw: float  # only a lower bound if it is past the cut-off that was given
    # If asked for: how many MW less it is likely to shed with [a circuit more or one fewer, by corridor].
    sensitivity_mw: Floats = np.zeros((2, 0))
    is_recalled: bool = False


class Pricing(NamedTuple):
    """In the user's money, discounted."""

    cost: float
    # To first order, by [a circuit more or one fewer in service, stage, corridor]. It tends to be too high.
    saving: Floats
