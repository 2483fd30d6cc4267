"""The power that enters the ends of branches, and its derivatives, in polar voltages."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Floats, Ints, Phasors

# The pairs of an end's four variables in the lower triangle of its Hessian.
PAIRS = np.tril_indices(4)


class Ends(NamedTuple):
    """One circuit takes in `own` x v^2 + `mutual` x v x v' x exp(j (angle - angle')) at each end."""

    own: Phasors
    mutual: Phasors
    columns: Ints  # [(angle, angle', v, v'), end]
    balance_rows: Ints  # [(P, Q), end]
    circuits: Floats
    new_column: Ints  # of the circuits that are still to be chosen; -1: none
    limit_row: Ints  # of circuits x (loading^2 - 1); -1: none
    limit_weight: Floats  # 1 / rating^2


class EndFlows:
    def __init__(self, ends: Ends, x: Floats) -> None:
        angle, far_angle, self._v, self._far_v = x[ends.columns]
        self._own = ends.own
        self._cross = ends.mutual * (self._v * self._far_v) * np.exp(1j * (angle - far_angle))
        self.power: Phasors = ends.own * self._v**2 + self._cross
        turned = 1j * self._cross
        self._by_v = self._cross / self._v
        self._by_far_v = self._cross / self._far_v
        self.gradient: Phasors = np.array(
            [turned, -turned, 2 * ends.own * self._v + self._by_v, self._by_far_v]
        )

    def curvature(self, weight: Phasors) -> Floats:
        """The Hessian of Re(conj(weight) x power), by [pair, end]."""
        weight = weight.conj()
        cross, by_v, by_far_v = weight * self._cross, weight * self._by_v, weight * self._by_far_v
        by_angles = -cross.real, cross.real, -cross.real
        with_v = -by_v.imag, by_v.imag, 2 * (weight * self._own).real
        with_far_v = -by_far_v.imag, by_far_v.imag, by_v.real / self._far_v, np.zeros(len(weight))
        return np.array([*by_angles, *with_v, *with_far_v])
