"""Where a one-line diagram puts its buses, lines and labels."""

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

MOST_BUSES = 130  # whose labels stay legible on one page
_BENDS = (0.0, 0.12, -0.12, 0.24, -0.24)
_LINE_GAP, _LABEL_GAP = 0.018, 0.035


def shown_buses(problem: Problem, plan: Plan) -> Ints:
    """All buses of a small network; of a large one, those at and around the dearest additions."""
    if problem.bus_count <= MOST_BUSES:
        return np.arange(problem.bus_count)
    spent = (plan.added * problem.circuit_cost).sum(axis=0)
    weight = np.bincount(np.append(problem.from_bus, problem.to_bus), np.tile(spent, 2), problem.bus_count)
    hops = _hops(problem, np.flatnonzero(weight > 0) if weight.any() else np.array([0])).min(axis=0)
    return np.sort(np.lexsort((-weight, hops))[:MOST_BUSES])


def positions(problem: Problem, buses: Ints) -> Floats:
    """Points in the unit square. They depend on the corridors, not the plan, so runs can be compared."""
    hops = _hops(problem, buses)[:, buses]
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    distance = {row: dict(enumerate(values)) for row, values in enumerate((hops**0.8).tolist())}
    placed = nx.kamada_kawai_layout(nx.empty_graph(len(buses)), dist=distance)
    points = np.array([placed[at] for at in range(len(buses))])
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long axis across the page
    return _spread(_unit(points), 0.62 / len(buses) ** 0.5)


class Router:
    """Bends lines around buses that they do not join, and finds free places for labels."""

    def __init__(self, points: dict[int, Floats]) -> None:
        self._points, self._labels = points, list(points.values())
        self._bends: dict[tuple[int, int], list[float]] = {}

    def curve(self, one: int, other: int) -> Floats:
        pair = min(one, other), max(one, other)
        start, end = self._points[pair[0]], self._points[pair[1]]
        obstacles = np.array(
            [point for bus, point in self._points.items() if bus not in pair] or [np.full(2, 9.0)]
        )
        along, sideways = np.linspace(0, 1, 21)[:, None], np.array([start[1] - end[1], end[0] - start[0]])
        taken = self._bends.setdefault(pair, [])  # by parallel rows
        curves = {
            bend: start + along * (end - start) + 4 * along * (1 - along) * bend * sideways
            for bend in [bend for bend in _BENDS if bend not in taken] or _BENDS
        }
        taken.append(max(curves, key=lambda bend: min(_clearance(curves[bend], obstacles).min(), _LINE_GAP)))
        return curves[taken[-1]]

    def label_point(self, curve: Floats) -> Floats:
        middle_first = curve[[10, 9, 11, 8, 12, 7, 13, 6, 14, 5, 15]]
        self._labels.append(
            middle_first[_clearance(middle_first, np.array(self._labels)).clip(max=_LABEL_GAP).argmax()]
        )
        return self._labels[-1]


def _clearance(points: Floats, obstacles: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - obstacles, axis=2).min(axis=1)


def _hops(problem: Problem, sources: Ints) -> Floats:
    shape = problem.bus_count, problem.bus_count
    links = csr_array((np.ones(problem.corridor_count), (problem.from_bus, problem.to_bus)), shape=shape)
    return shortest_path(links, "D", directed=False, unweighted=True, indices=sources)


def _unit(points: Floats) -> Floats:
    return (points - points.min(axis=0)) / np.ptp(points, axis=0).clip(min=1e-3)


def _spread(points: Floats, gap: float) -> Floats:
    """Push apart buses that the layout leaves closer than their labels allow."""
    points = points + np.random.default_rng(0).normal(0, 1e-4, points.shape)
    for _ in range(60):
        offset = points[:, None] - points
        distance = np.linalg.norm(offset, axis=2, keepdims=True).clip(min=1e-9)
        points = points + 0.3 * (offset / distance * (gap - distance).clip(min=0)).sum(axis=1)
    return _unit(points)
