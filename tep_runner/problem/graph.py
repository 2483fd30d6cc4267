"""The corridors as a graph of the buses."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from tep_runner.problem.arrays import Bools, Ints
from tep_runner.problem.system import System

FAR_HOPS = 255


def adjacency(system: System, joining: Bools | slice = slice(None)) -> csr_array:
    """The `joining` corridors, for SciPy, whose graph routines before 1.15 take only 32-bit indices."""
    start, end = (
        each[joining].astype(np.int32) for each in (system.corridors.from_bus, system.corridors.to_bus)
    )
    return csr_array((np.ones(len(start)), (start, end)), shape=(len(system.buses),) * 2)


def islands(system: System, joining: Bools) -> Ints:
    """Each bus's island when only the `joining` corridors join buses."""
    return connected_components(adjacency(system, joining), directed=False)[1]


def hops_from(system: System, bus: int) -> NDArray[np.uint8]:
    """The fewest corridors to each bus, up to FAR_HOPS."""
    hops = shortest_path(adjacency(system), "D", directed=False, unweighted=True, indices=bus)
    return hops.clip(max=FAR_HOPS).astype(np.uint8)


def bridges(system: System, circuits: Ints) -> Bools:
    """The corridors whose one circuit is all that joins two parts of the network."""
    ends = list(zip(system.corridors.from_bus.tolist(), system.corridors.to_bus.tolist(), strict=True))
    graph = nx.MultiGraph(
        [pair for pair, count in zip(ends, circuits, strict=True) for _ in range(min(count, 2))]
    )
    found = {frozenset(pair) for pair in nx.bridges(graph)}
    return np.array([frozenset(pair) in found for pair in ends]) & (circuits > 0)
