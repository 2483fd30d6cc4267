"""Lays a problem's contingencies out for the kernels."""

import numpy as np

from tep_runner.network.dc.kernels.data import Events
from tep_runner.problem.arrays import Ints
from tep_runner.problem.problem import Problem

_FEW_PAIRS = 3_000  # up to so many, every one that fails counts towards a violation
_NEW_FAILURES = 16


def events_of(problem: Problem, rank: Ints, periods: int, tries_all: bool) -> Events:
    """`rank` is the kernels' number of each bus."""
    contingencies, pairs = problem.contingencies, problem.contingencies.pairs
    bounds, entries = [], list[tuple[int, int]]()
    for losses, units, buses, _ in map(contingencies.__getitem__, range(len(contingencies))):
        bounds.append([len(entries)])
        for part in (
            [(row, count * (at == 0)) for rows, count in losses for at, row in enumerate(rows)],
            [(unit, 0) for unit in units],
            [(rank[bus], 0) for bus in buses],
        ):
            entries += part
            bounds[-1].append(len(entries))
    element, lost = np.array(entries, dtype=np.int64).T.copy()
    return Events(
        bounds=np.array(bounds, dtype=np.int64),
        element=element,
        lost=lost,
        listed=contingencies.listed,
        applies=np.zeros((periods, len(contingencies.listed)), dtype=bool),
        first_pair=pairs.first,
        paired=pairs.corridors.copy(),
        cut=pairs.cut,
        family=pairs.family,
        is_double=pairs.is_double,
        most_new_failures=_NEW_FAILURES * (problem.states_per_period > _FEW_PAIRS and not tries_all),
        has_multiples=pairs.exist or len(contingencies.listed) > 0,
    )
