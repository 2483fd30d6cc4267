"""From what a state needs of the corridors to a cut that whole circuits must meet."""

from typing import NamedTuple

import numpy as np

from tep_runner.models.investment import Cut, Levels
from tep_runner.problem.arrays import Floats, Ints

_LEAST_DEPTH = 1e-3
_NOISE = 1e-9  # of a need of 1
_MOST_DIVISORS = 12
_LEAST_DIVISOR, _LEAST_FRACTION, _LEAST_SHARE = 0.01, 1e-3, 1e-4  # below these, rounding is mostly noise
_BASE_SHARES = (np.inf, 0.999, 0.5, 0.01)  # a base is the highest level that the solution has this much of


class Need(NamedTuple):
    """Each corridor gives an amount that depends on its level. Together they must give `least`."""

    stage: int
    given: Floats  # by level
    least: float


def deepest_cut(need: Need, levels: Levels, shares: Floats) -> Cut | None:
    """Of the need and its roundings, the one that the stage's `shares` violate most, if they violate any."""
    above, (least,) = _above_lowest(need.given[None], np.array([need.least]), levels.level)
    firsts = np.flatnonzero(levels.level == 0)
    matters = (np.maximum.reduceat(above[0], firsts) > 0)[levels.count]
    if least <= 0 or not matters.any():
        return None
    level, shares = levels.level[matters], shares[matters]
    given, least = _above_lowest(*_roundings(above[0, matters], level, shares), level)
    steps = np.diff(given, axis=1, prepend=0.0) * (level > 0)
    depth = (1 - given @ shares) / np.linalg.norm(steps, axis=1).clip(min=_NOISE) * (least > 0)
    best = int(depth.argmax())
    if depth[best] < _LEAST_DEPTH or not steps[best].any():
        return None
    weights = np.zeros(len(levels.level))
    weights[matters] = steps[best]
    return Cut(depth[best], need.stage, weights[levels.is_binary], 1 - given[best, level == 0].sum())


def rounded_weights(weights: Floats, need: Floats) -> Floats:
    """Mixed-integer rounding: whole numbers that meet `need` by `weights` meet its ceiling by these."""
    return np.floor(weights) + np.minimum(weights % 1 / np.maximum(need % 1, _NOISE), 1)


def _above_lowest(given: Floats, least: Floats, level: Ints) -> tuple[Floats, Floats]:
    """By row: what each level gives above its corridor's lowest, over what is then needed; and that need.

    No level counts for more than the whole need. That takes most of big M out of a cut.
    """
    lowest = np.minimum.reduceat(given, np.flatnonzero(level == 0), axis=1)
    least = least - lowest.sum(axis=1)
    least[least < _NOISE * np.abs(lowest).sum(axis=1)] = 0.0
    above = (given - lowest[:, np.cumsum(level == 0) - 1]) / np.where(least > 0, least, 1.0)[:, None]
    return np.where(above < _NOISE, 0.0, above.clip(max=1)), least


def _roundings(given: Floats, level: Ints, shares: Floats) -> tuple[Floats, Floats]:
    """Rows that all hold for whole circuits if `given` must sum to 1, and what each must sum to."""
    firsts, corridor = np.flatnonzero(level == 0), np.cumsum(level == 0) - 1
    below = np.cumsum(shares) - shares
    at_least = 1 - (below - below[firsts][corridor])
    rows, leasts = [given[None]], [np.ones(1)]
    for share in _BASE_SHARES:
        base = given[firsts + np.add.reduceat((at_least >= share) & (level > 0), firsts)]
        gain, lacking = given - base[corridor], 1 - base.sum()
        if lacking > _NOISE * len(firsts):  # some corridor must give more than at its base
            rows.append(1.0 * (gain > 0)[None])
            leasts.append(np.ones(1))
        sizes = np.abs(gain[shares > _LEAST_SHARE])
        divisors = np.unique(sizes[sizes > _LEAST_DIVISOR].round(9))[-_MOST_DIVISORS:, None]
        ratio, need = gain / divisors, lacking / divisors - _NOISE * len(firsts) / divisors
        is_clear = (need % 1 > _LEAST_FRACTION)[:, 0]
        ratio, need = ratio[is_clear], need[is_clear]
        rows.append(rounded_weights(ratio, need))
        leasts.append(np.ceil(need[:, 0]))
    return np.vstack(rows), np.concatenate(leasts)
