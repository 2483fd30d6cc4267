"""Hours in which loads and capacities are multiplied by factors, and how to stand for many by a few."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from tep_runner.problem.arrays import Bools, Floats, Ints

HOURS_PER_YEAR = 8_760.0
_CLUSTERING_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Profiles:
    hour: tuple[str, ...]  # each row's label
    name: tuple[str, ...]
    factor: Floats  # [row, profile]
    duration: Floats  # by row, in hours
    follows_load: Bools  # by row: the fixed dispatch is scaled to keep its ratio to the load
    representative_cycles: tuple[int, ...] = ()  # the lengths of those at the top, which are means of others
    only_drawn: tuple[int, ...] = ()  # the profiles that were drawn around a steady value

    @cached_property
    def representative_count(self) -> int:
        """Of rows."""
        return sum(self.representative_cycles)

    def cycle_edges(self, cycle_rows: int) -> Ints:
        """The first row of each cycle, and then the number of rows."""
        means = np.cumsum([0, *self.representative_cycles])
        return np.concatenate([means[:-1], np.arange(means[-1], len(self), cycle_rows), [len(self)]])

    def __len__(self) -> int:
        return len(self.hour)

    def as_text(self, write: Callable[["Profiles"], str]) -> str:
        """Written once: ten years take seconds, and a run asks three times."""
        return str(vars(self).get("_text") or vars(self).setdefault("_text", write(self)))

    def factors(self, rows: Ints, profile: Ints) -> Floats:
        """By row and by whatever has a `profile`. NO_PROFILE, the last index, gives 1."""
        return np.column_stack([self.factor[rows], np.ones(len(rows))])[:, profile]

    def averaged(self, count: int, size_mw: Floats, edges: Ints, keep_rows: bool) -> "Profiles":
        """About `count` representative hours, in cycles that are means of like cycles, with all their hours.

        With `keep_rows` the rows follow, with no hours. `size_mw` is what each profile multiplies.
        """
        lengths, points = np.diff(edges), _cycle_points(self.factor * size_mw, edges)
        weight = np.add.reduceat(self.duration, edges[:-1]) + 1e-12
        group = _groups(points, max(count // lengths[0], 1))
        if lengths[0] > 1:  # a mean costs no more than its cycles only if they weigh their hours alike
            pattern = (_cycle_points(self.duration[:, None], edges) / weight[:, None]).round(9)
            group = np.unique(np.column_stack([group, lengths, pattern]), axis=0, return_inverse=True)[
                1
            ].ravel()
        own_lengths, rows = lengths[np.unique(group, return_index=True)[1]], np.arange(len(self))
        mean_row = ((own_lengths.cumsum() - own_lengths)[group] - edges[:-1]).repeat(lengths) + rows
        share = (weight / np.bincount(group, weight)[group]).repeat(lengths)
        means, kept = csr_array((share, (mean_row, rows))) @ self.factor, len(self) * keep_rows
        return Profiles(
            hour=(*(f"mean {at + 1}" for at in range(len(means))), *self.hour[:kept]),
            name=self.name,
            factor=np.vstack([means, self.factor[:kept]]),
            duration=np.append(np.bincount(mean_row, self.duration), np.zeros(kept)),
            follows_load=np.append(np.zeros(len(means), dtype=bool), self.follows_load[:kept]),
            representative_cycles=tuple(own_lengths.tolist()),
        )

    def extreme_rows(self, count: int, load_mw: Floats, capacity_mw: Floats) -> Ints:
        """The highest and lowest net load and the highest load, then each row furthest from those before."""
        net_mw, points = self.factor @ (load_mw - capacity_mw), self.factor * (np.abs(load_mw) + capacity_mw)
        first = dict.fromkeys(map(int, (net_mw.argmax(), (self.factor @ load_mw).argmax(), net_mw.argmin())))
        rows, nearest, squares = list(first), np.full(len(self), np.inf), (points**2).sum(axis=1)
        for at in range(count):
            if at == len(rows):
                rows.append(int(nearest.argmax()))
            nearest = np.minimum(nearest, squares - 2 * points @ points[rows[at]] + squares[rows[at]])
            nearest[rows] = -np.inf
        return np.array(rows[:count])


# What stands for the profiles of a system that has none.
STEADY = Profiles(("",), (), np.zeros((1, 0)), np.array([HOURS_PER_YEAR]), np.zeros(1, dtype=bool))


def _cycle_points(by_row: Floats, edges: Ints) -> Floats:
    """A row for each cycle, with those of its hours side by side. A short cycle repeats its last."""
    rows = np.minimum(edges[:-1, None] + np.arange(np.diff(edges).max()), edges[1:, None] - 1)
    return by_row[rows].reshape(len(rows), -1)


def _groups(points: Floats, count: int) -> Ints:
    """By k-means from a fixed start, so that every run gets the same."""
    from scipy.cluster.vq import kmeans2

    points = np.column_stack([points, np.zeros(len(points))])  # there may be no profile at all
    start = points[np.random.default_rng(0).choice(len(points), min(count, len(points)), replace=False)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about groups that end up empty
        labels = kmeans2(points, start, _CLUSTERING_ROUNDS, minit="matrix")[1]
    return np.unique(labels, return_inverse=True)[1]
