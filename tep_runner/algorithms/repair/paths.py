"""Cheap paths through the corridors, for additions that no single circuit would justify."""

from itertools import pairwise

import networkx as nx
import numpy as np

from tep_runner.problem.arrays import Bools, Floats
from tep_runner.problem.problem import Problem


class PathFinder:
    def __init__(self, problem: Problem) -> None:
        self._graph = nx.MultiGraph()
        self._graph.add_nodes_from(range(problem.bus_count))
        ends = zip(problem.from_bus.tolist(), problem.to_bus.tolist(), strict=True)
        self._graph.add_edges_from((start, end, corridor) for corridor, (start, end) in enumerate(ends))

    def cheapest(self, sources: Bools, target: int, length: Floats) -> list[int]:
        """The corridors, in order, from the nearest source bus to the target. Infinite lengths are closed."""

        def weight(_start: int, _end: int, parallel: dict[int, object]) -> float | None:
            shortest = min(length[corridor] for corridor in parallel)
            return None if shortest == np.inf else shortest

        try:
            _, buses = nx.multi_source_dijkstra(
                self._graph, np.flatnonzero(sources).tolist(), target, weight=weight
            )
        except (nx.NetworkXNoPath, ValueError):
            return []
        return [min(self._graph[start][end], key=length.__getitem__) for start, end in pairwise(buses)]
