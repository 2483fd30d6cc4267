"""Bounds on angle differences, from which the disjunctive model takes its big-M values.

Every bound holds for some optimal operation of every feasible plan, so none can cut off an optimum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from tep_runner.models.investment import Levels
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.graph import islands
from tep_runner.problem.problem import Problem

_MOST_DISTANCES = 2_000_000  # in memory at once


class LevelFlows(NamedTuple):
    """By level: the circuits in service, and the range of one circuit's flow.

    Where there is none, it is the flow that one would carry at the angles across the corridor.
    """

    circuits: Ints
    low_mw: Floats
    high_mw: Floats


def level_flows(
    problem: Problem, levels: Levels, contingency: int, limits: FlowLimits, poll: Callable[[], None]
) -> LevelFlows:
    corridor, lost = levels.corridor, problem.contingencies[contingency].circuits
    fewest = problem.existing - np.bincount(np.array(lost, dtype=int), minlength=problem.corridor_count)
    circuits = (fewest[corridor] + levels.level).clip(min=0)
    most_angle = angle_bounds(problem, limits, fewest > 0, fewest + problem.max_new > 0, poll)
    big_m = np.abs(problem.susceptance) * (most_angle + np.abs(problem.shift_rad))
    big_m[problem.is_link] = np.abs(limits).max(axis=0)[problem.is_link]
    return LevelFlows(
        circuits,
        np.where(circuits > 0, limits.low_mw[corridor], -np.inf).clip(min=-big_m[corridor]),
        np.where(circuits > 0, limits.high_mw[corridor], np.inf).clip(max=big_m[corridor]),
    )


def angle_bounds(
    problem: Problem,
    limits: FlowLimits,
    certain: Bools,
    possible: Bools,
    poll: Callable[[], None],
) -> Floats:
    """The most angle difference, in radians, across each corridor.

    `certain` corridors have a circuit in the state in every plan; `possible` ones in some.
    """
    is_line = ~problem.is_link  # a link leaves the angles free
    certain, possible = certain & is_line, possible & is_line
    at_limits = is_line * (problem.shift_rad + np.array(limits) / np.where(is_line, problem.susceptance, 1.0))
    # A built corridor holds its buses this close.
    span = np.abs(at_limits).max(axis=0) + 1e-10 * problem.unit_rad
    graph = _graph(problem.bus_count, problem.from_bus, problem.to_bus, span, certain)
    part = islands(problem.system, certain)
    is_split = bool((part[problem.from_bus] != part[problem.to_bus]).any())
    # No path is needed that is longer than a certain corridor, so most searches end near their source.
    reach = np.full(problem.bus_count, np.inf if is_split else 0.0)
    np.maximum.at(reach, problem.from_bus, np.where(certain, span, np.inf))
    bounds, diameter = np.zeros(problem.corridor_count), np.zeros(part.max() + 1)
    for sources in np.array_split(np.argsort(reach), -(-(problem.bus_count**2) // _MOST_DISTANCES)):
        poll()
        distance = dijkstra(graph, directed=False, indices=sources, limit=reach[sources[-1]])
        row = np.full(problem.bus_count, -1)
        row[sources] = np.arange(len(sources))
        leaving = row[problem.from_bus] >= 0
        bounds[leaving] = distance[row[problem.from_bus[leaving]], problem.to_bus[leaving]]
        np.maximum.at(diameter, part[sources], np.where(np.isfinite(distance), distance, 0).max(axis=1))
    if is_split:
        bounds[np.isinf(bounds)] = _longest_path(problem, part, diameter, span, possible)
    return bounds


def _longest_path(problem: Problem, part: Ints, diameter: Floats, span: Floats, possible: Bools) -> float:
    """A bound for buses in different parts of the certain network.

    Islands that a plan leaves apart can be turned until an unbuilt corridor between them has no angle
    across it. Any two buses are then joined by a path that enters each part once, over corridors that
    form a forest: at most all the parts' diameters plus the heaviest spanning forest.
    """
    start, end, ceiling = part[problem.from_bus], part[problem.to_bus], 2 * span.max()
    forest = minimum_spanning_tree(
        _graph(len(diameter), start, end, ceiling - span, possible & (start != end))
    )
    return float(diameter.sum() + (ceiling - forest.data).sum())


def _graph(nodes: int, start: Ints, end: Ints, length: Floats, used: Bools) -> csr_array:
    """Of parallel corridors the shortest stays; a sparse matrix would add them up."""
    low, high, length = np.minimum(start, end)[used], np.maximum(start, end)[used], length[used]
    by_length = np.argsort(length)
    _, first = np.unique((low * nodes + high)[by_length], return_index=True)
    kept = by_length[first]
    return csr_array(
        (length[kept], (low[kept].astype(np.int32), high[kept].astype(np.int32))), shape=(nodes, nodes)
    )
