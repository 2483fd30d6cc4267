"""The order in which outages are tried: those that cut off earlier plans come first."""

from tep_runner.kernels.jit import small_kernel
from tep_runner.network.dc.kernels.data import Memory
from tep_runner.problem.arrays import Ints

SKIP = -2


@small_kernel
def outage_at(order: Ints, fatal: int, circuits: Ints, turn: int) -> int:
    """The outage to try at a turn, or SKIP. Turn -1 is the one that last cut off a like change."""
    outage = fatal if turn < 0 else order[turn]
    return SKIP if outage < 0 or circuits[outage] == 0 or (turn >= 0 and outage == fatal) else outage


@small_kernel
def turn_count(memory: Memory, period: int) -> int:
    return memory.outage_order.shape[1] if memory.thorough[period] else memory.watched[period]


@small_kernel
def note_failure(memory: Memory, period: int, changed: int, turn: int, fatal: bool) -> None:
    """The outage at this turn failed, so it is watched; if `fatal`, it cut off a change to `changed`."""
    order, watched = memory.outage_order[period], memory.watched[period]
    if turn < 0 and not fatal and memory.thorough[period]:
        turn = 0
        while order[turn] != memory.fatal_outage[period, changed]:
            turn += 1
    if turn >= watched:
        order[turn], order[watched] = order[watched], order[turn]
        turn, memory.watched[period] = watched, watched + 1
    if fatal and turn >= 0:
        memory.fatal_outage[period, changed] = order[turn]
        order[turn], order[turn // 2] = order[turn // 2], order[turn]
