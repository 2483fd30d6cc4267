"""The order and the sparse pattern in which the kernels eliminate buses."""

from itertools import combinations

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

from tep_runner.network.dc.kernels.data import Factor, Grid, Indices
from tep_runner.problem.arrays import Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.graph import adjacency
from tep_runner.problem.problem import Problem

_MOST_FILL = 20_000_000


def elimination_rank(problem: Problem) -> Ints:
    """Each bus's place in a minimum-degree order, which keeps the factor sparse."""
    graph = adjacency(problem.system)
    pattern = csc_array(laplacian(graph + graph.T) + eye_array(problem.bus_count))
    ordered = splu(pattern, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.array(ordered.perm_c, dtype=np.int64)


def empty_factor(problem: Problem, grid: Grid) -> Factor:
    buses = problem.bus_count
    ends = list(
        zip(np.minimum(grid.start, grid.end).tolist(), np.maximum(grid.start, grid.end).tolist(), strict=True)
    )
    later: list[set[int]] = [set() for _ in range(buses)]
    for first, second in ends:
        later[first].add(second)
    fill = 0
    for neighbours in filter(None, later):
        # Eliminating a bus joins its neighbours; the earliest of them inherits the rest.
        heir = min(neighbours)
        later[heir] |= neighbours - {heir}
        fill += len(neighbours) * (len(neighbours) - 1) // 2
        if fill > _MOST_FILL:
            raise InputError(
                f"{problem.system.name}: its corridors are meshed too densely for the limit of "
                f"{_MOST_FILL:,} operations per factorisation; drop candidates between distant buses"
            )
    rows = [sorted(neighbours) for neighbours in later]
    entry = {pair: at for at, pair in enumerate((bus, row) for bus in range(buses) for row in rows[bus])}
    return Factor(
        column_start=indices(np.cumsum([0, *map(len, rows)])),
        row=indices([row for _, row in entry]),
        column=indices([bus for bus, _ in entry]),
        fill_target=indices([entry[pair] for column in rows for pair in combinations(column, 2)]),
        entry_of=indices([entry[pair] for pair in ends]),
        circuits=np.zeros(len(ends), dtype=np.int64),
        weight=np.zeros(len(ends)),
        link_circuits=np.zeros(len(grid.links)),
        multiplier=np.zeros(len(entry)),
        inverse_pivot=np.zeros(buses),
        island=indices(np.arange(buses)),
    )


def indices(values: Ints | list[int]) -> Indices:
    return np.array(values, dtype=np.uint32)
