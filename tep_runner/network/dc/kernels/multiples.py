"""What a period's listed contingencies and pairs of outages add to its violation.

Those that failed lately are watched, and go first. Only a thorough judgement tries the others.
"""

from tep_runner.kernels.jit import entry_kernel, kernel, plain_bool, small_kernel
from tep_runner.network.dc.kernels.data import UNDECIDED, Workspace
from tep_runner.network.dc.kernels.events import changes_injections, is_a_state
from tep_runner.network.dc.kernels.multipliers import mark_bottlenecks
from tep_runner.network.dc.kernels.overload import overload_after
from tep_runner.network.dc.kernels.redispatch import state_shedding
from tep_runner.network.dc.kernels.screening import screen_pairs
from tep_runner.network.dc.kernels.shifters import has_shifter
from tep_runner.problem.arrays import NONE, Ints


@kernel
def _failure_mw(work: Workspace, period: int, circuits: Ints, number: int, cutoff_mw: float) -> float:
    """Zero if the state is served, or UNDECIDED. The worst so far is noted."""
    grid, memory, failure_mw = work.grid, work.memory, UNDECIDED
    if grid.by_power_flow and not changes_injections(grid.events, number) and not has_shifter(grid, circuits):
        failure_mw = overload_after(work, period, circuits, number)
    if failure_mw == UNDECIDED:
        failure_mw = state_shedding(
            work, period, circuits, number, max(cutoff_mw, grid.tolerance_mw), plain_bool(False)
        )
        if failure_mw <= grid.tolerance_mw:
            return min(failure_mw, 0.0)
        mark_bottlenecks(work.factor, work.multipliers, failure_mw, memory.overload[period])
    if failure_mw > memory.worst_mw[period]:
        memory.worst_outage[period], memory.worst_mw[period] = number, failure_mw
    return failure_mw


@small_kernel
def _is_watched(watched: Ints, number: int) -> bool:
    count = 0
    for each in watched:
        count += each == number
    return count > 0


@kernel
def _try_unwatched(work: Workspace, period: int, circuits: Ints, number: int, cutoff_mw: float) -> float:
    """One that fails goes to the head of the watched, and the last makes way."""
    watched = work.memory.multiples[period]
    if _is_watched(watched, number) or not is_a_state(work.grid, circuits, number):
        return 0.0
    failure_mw = _failure_mw(work, period, circuits, number, cutoff_mw)
    if failure_mw > 0.0:
        for at in range(len(watched) - 1, 0, -1):
            watched[at] = watched[at - 1]
        watched[0] = number
    return failure_mw


@small_kernel
def _with_pairs(work: Workspace, period: int, circuits: Ints, cutoff_mw: float, total_mw: float) -> float:
    """Among very many, it looks only until it has found a few failures, and not at all if it has any."""
    events, failures = work.grid.events, 0
    if events.most_new_failures > 0 and total_mw > 0.0:
        return total_mw
    for first in events.paired:
        for at in range(screen_pairs(work, period, circuits, first) if circuits[first] > 0 else 0):
            number = events.first_pair + first * len(circuits) + work.flow.seconds[at]
            failure_mw = _try_unwatched(work, period, circuits, number, cutoff_mw - total_mw)
            if failure_mw == UNDECIDED:
                return UNDECIDED
            total_mw, failures = total_mw + failure_mw, failures + (failure_mw > 0.0)
            if total_mw > cutoff_mw or 0 < events.most_new_failures <= failures:
                return total_mw
    return total_mw


@entry_kernel
def with_multiples(work: Workspace, period: int, circuits: Ints, cutoff_mw: float, total_mw: float) -> float:
    """`total_mw`, which is the period's violation so far, with theirs; or UNDECIDED."""
    events, watched = work.grid.events, work.memory.multiples[period]
    if work.grid.by_power_flow or total_mw == 0.0:
        work.memory.worst_mw[period] = total_mw
    for at in range(len(watched)):
        if watched[at] != NONE and is_a_state(work.grid, circuits, watched[at]):
            failure_mw = _failure_mw(work, period, circuits, watched[at], cutoff_mw - total_mw)
            total_mw += failure_mw
            if failure_mw == UNDECIDED:
                return UNDECIDED
            if total_mw > cutoff_mw:
                watched[at], watched[at // 2] = watched[at // 2], watched[at]
                return total_mw
    if not work.memory.thorough[period]:
        return total_mw
    for at in range(len(events.listed)):
        if events.applies[period, at]:
            failure_mw = _try_unwatched(work, period, circuits, events.listed[at], cutoff_mw - total_mw)
            total_mw += failure_mw
            if failure_mw == UNDECIDED or total_mw > cutoff_mw:
                return UNDECIDED if failure_mw == UNDECIDED else total_mw
    return _with_pairs(work, period, circuits, cutoff_mw, total_mw)
