"""Bounds on angle differences, from which the disjunctive model takes its big-M values.

Every bound holds for some optimal operation of every feasible plan, so none can cut off an optimum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.contingencies import State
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
    most_angle_rad: Floats  # across its corridor


def level_flows(
    problem: Problem,
    corridor: Ints,
    circuits: Ints,
    state: State,
    limits: FlowLimits,
    poll: Callable[[], None],
) -> LevelFlows:
    """For levels that leave these corridors so many circuits in the state."""
    options, stage = problem.options, problem.stage_of[state.period]
    lost = problem.contingencies.most_lost(state.contingency)
    span = angle_spans(problem, limits)
    possible = problem.contingencies.circuits_left(options.most_circuits.max(axis=0), state.contingency) > 0
    most_angle = angle_bounds(problem, _certain_spans(problem, span, stage, lost), span, possible, poll)
    big_m = np.abs(problem.susceptance) * (most_angle + np.abs(problem.shift_rad) + problem.max_shift_rad)
    big_m[problem.is_link] = np.abs(limits).max(axis=0)[problem.is_link]
    big_m = big_m[corridor]
    return LevelFlows(
        circuits,
        np.where(circuits > 0, limits.low_mw[corridor], -np.inf).clip(min=-big_m),
        np.where(circuits > 0, limits.high_mw[corridor], np.inf).clip(max=big_m),
        most_angle[corridor],
    )


def angle_spans(problem: Problem, limits: FlowLimits) -> Floats:
    """How close a circuit in service holds the angles of its buses. A link leaves them free."""
    is_line = ~problem.is_link
    at_limits = is_line * (problem.shift_rad + np.array(limits) / np.where(is_line, problem.susceptance, 1.0))
    return np.asarray(np.abs(at_limits).max(axis=0) + problem.max_shift_rad + 1e-10 * problem.unit_rad)


def _certain_spans(problem: Problem, span: Floats, stage: int, lost: Ints) -> Floats:
    """The same for each corridor whatever the plan; inf if it may be without a line in the state.

    A line that only other lines can replace always leaves one, though it may be the slackest of them.
    """
    options, replacing = problem.options, np.flatnonzero(problem.options.replaces[stage])
    is_line = options.has_circuit & ~problem.is_link
    left = (
        options.existing[stage] - lost - options.taken_out(np.where(is_line, lost, options.most_built))[stage]
    )
    slackest = span.copy()
    np.maximum.at(slackest, options.takes_out[replacing], (span * is_line)[replacing])
    certain = np.where(options.fewest_circuits[stage] > lost, span, np.where(left > 0, slackest, np.inf))
    return np.where(is_line, certain, np.inf)


def angle_bounds(
    problem: Problem, certain_span: Floats, span: Floats, possible: Bools, poll: Callable[[], None]
) -> Floats:
    """The most angle difference, in radians, across each corridor.

    `possible` corridors have a circuit in the state in some plan.
    """
    certain, possible = np.isfinite(certain_span), possible & ~problem.is_link
    graph = _graph(problem.bus_count, problem.from_bus, problem.to_bus, certain_span, certain)
    part = islands(problem.system, certain)
    is_split = bool((part[problem.from_bus] != part[problem.to_bus]).any())
    # No path is needed that is longer than a certain corridor, so most searches end near their source.
    reach = np.full(problem.bus_count, np.inf if is_split else 0.0)
    np.maximum.at(reach, problem.from_bus, certain_span)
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
