"""`mode.double_outages`: every pair of the single outages. They are too many to keep in a list."""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx
import numpy as np

from tep_runner.problem.arrays import NONE, Bools, Ints
from tep_runner.problem.mode import Mode
from tep_runner.problem.system import System

MAX_PAIR_FLOWS = 20_000_000_000  # pairs x corridors x periods: screening so many takes minutes


class Pairs:
    """The outage of a circuit in each of the corridors i <= j has the number `first + i * corridors + j`.

    With `mode.skip_radial`, a pair is left out if its corridors are of one `cut`: see `_cuts`.
    """

    def __init__(self, system: System, mode: Mode, can_fail: Bools, first: int) -> None:
        rows, self.first, self._width = system.corridors, first, len(can_fail)
        self.corridors: Ints = np.flatnonzero(can_fail & mode.double_outages)
        # A replacement stands where its old corridor does.
        self.family: Ints = np.where(rows.replaces == NONE, np.arange(len(rows)), rows.replaces)
        self.is_double: Bools = rows.existing[self.family] == 2
        self.cut: Ints = (
            _cuts(system)[self.family] if self.exist and mode.skip_radial else np.full(len(rows), NONE)
        )

    @property
    def exist(self) -> bool:
        return len(self.corridors) > 0

    def corridors_of(self, numbers: Ints) -> tuple[Ints, Ints]:
        return np.divmod(numbers - self.first, self._width)

    def numbers(self, first: int, seconds: Ints) -> Ints:
        return self.first + first * self._width + seconds

    def batches(self, circuits: Ints) -> Iterator[Ints]:
        """Those that can happen with these circuits in service: one array for each first corridor."""
        in_service = self.corridors[circuits[self.corridors] > 0]
        for at, first in enumerate(in_service.tolist()):
            seconds = in_service[at + (circuits[first] < 2) :]
            if self.cut[first] != NONE:
                is_other = (self.family[seconds] != self.family[first]) | self.is_double[first]
                seconds = seconds[(self.cut[seconds] != self.cut[first]) | ~is_other]
            if len(seconds) > 0:
                yield self.numbers(first, seconds)

    def count(self, circuits: Ints) -> int:
        return sum(map(len, self.batches(circuits)))


def _cuts(system: System) -> Ints:
    """By corridor: a number that it shares with those whose loss, with its own, splits the existing network.

    Two circuits split a network exactly if they lie on the same cycles. A double circuit that is all that
    joins two parts has a number of its own. Other corridors may have NONE.
    """
    rows, graph = system.corridors, nx.MultiGraph()
    for corridor in np.flatnonzero(rows.existing).tolist():
        for circuit in range(min(rows.existing[corridor], 3)):
            graph.add_edge(rows.from_bus[corridor], rows.to_bus[corridor], key=(corridor, circuit))
    tree = list(nx.edge_dfs(nx.minimum_spanning_tree(graph)))
    in_tree, crossing = {key for _, _, key in tree}, defaultdict[int, int](int)
    cycles: dict[tuple[int, int], int] = {}  # as bits: one for each circuit outside the tree
    for bit, (one, other, key) in enumerate(
        each for each in graph.edges(keys=True) if each[2] not in in_tree
    ):
        cycles[key] = 1 << bit
        crossing[one] ^= 1 << bit
        crossing[other] ^= 1 << bit
    for parent, child, key in reversed(tree):
        cycles[key] = crossing[child]
        crossing[parent] ^= crossing[child]
    cut, numbers = np.full(len(rows), NONE), dict[int, int]()
    for corridor in np.flatnonzero((rows.existing == 1) | (rows.existing == 2)).tolist():
        if cycles[corridor, 0] == cycles[corridor, rows.existing[corridor] - 1]:
            cut[corridor] = numbers.setdefault(cycles[corridor, 0], len(numbers))
    return cut
