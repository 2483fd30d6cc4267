"""Where a one-line diagram puts its buses, lines and labels."""

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import shortest_path

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.graph import adjacency
from tep_runner.problem.problem import Problem

MOST_LABELLED_BUSES = 130  # that stay legible on one page
_PIVOTS, _SWEEPS = 60, 40
_BENDS = (0.0, 0.12, -0.12, 0.24, -0.24)
_LINE_GAP, _LABEL_GAP = 0.018, 0.035


def positions(problem: Problem) -> Floats:
    """Points in the unit square. They depend on the corridors, not the plan, so runs can be compared."""
    if problem.bus_count <= MOST_LABELLED_BUSES:
        return _spread(_upright(_by_springs(problem)), 0.62 / problem.bus_count**0.5)
    return _upright(_by_pivots(problem))


def _by_springs(problem: Problem) -> Floats:
    hops = _hops(problem, np.arange(problem.bus_count))
    distance = {row: dict(enumerate(values)) for row, values in enumerate((hops**0.8).tolist())}
    placed = nx.kamada_kawai_layout(nx.empty_graph(problem.bus_count), dist=distance)
    return np.array([placed[bus] for bus in range(problem.bus_count)])


def _by_pivots(problem: Problem) -> Floats:
    """Stress majorisation over each bus's corridors and its distances to a few pivots, in linear time."""
    rng = np.random.default_rng(0)
    pivots = rng.choice(problem.bus_count, _PIVOTS, replace=False)
    hops = _hops(problem, pivots).T
    centred = hops**2 - (hops**2).mean(axis=0)
    left, sizes, _ = np.linalg.svd(centred - centred.mean(axis=1, keepdims=True), full_matrices=False)
    flat = (left[:, :2] * sizes[:2] ** 0.5) @ [1, 1j]
    points = flat * hops.mean() / np.abs(flat[:, None] - flat[pivots]).mean()
    points += rng.normal(0, 0.3, (problem.bus_count, 2)) @ [1, 1j]  # parts buses with equal distances
    one, other = np.append(problem.from_bus, problem.to_bus), np.append(problem.to_bus, problem.from_bus)
    weight = (hops > 0) * (problem.bus_count / _PIVOTS) ** 0.5 / hops.clip(min=1) ** 2
    total = weight.sum(axis=1) + np.bincount(one, minlength=problem.bus_count)
    for _ in range(_SWEEPS):
        pull = (weight * (points[pivots] + hops * np.sign(points[:, None] - points[pivots]))).sum(axis=1)
        np.add.at(pull, one, points[other] + np.sign(points[one] - points[other]))
        points = pull / total
    return np.column_stack([points.real, points.imag])


def _upright(points: Floats) -> Floats:
    """The long axis across the page."""
    points = points - points.mean(axis=0)
    return _unit(points @ np.linalg.svd(points, full_matrices=False)[2].T)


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
    hops = shortest_path(adjacency(problem.system), "D", directed=False, unweighted=True, indices=sources)
    return np.where(np.isinf(hops), hops[np.isfinite(hops)].max() + 1, hops)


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
