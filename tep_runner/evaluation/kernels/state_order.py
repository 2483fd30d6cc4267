"""The order in which outages are tried: those that cut off earlier plans come first."""

from tep_runner.evaluation.kernels.data import Memory
from tep_runner.evaluation.kernels.jit import kernel
from tep_runner.problem.arrays import Ints

SKIP = -2


@kernel
def outage_at(order: Ints, fatal: int, circuits: Ints, turn: int) -> int:
    """The outage to try at a turn, or SKIP. Turn -1 is the one that last cut off a like change."""
    outage = fatal if turn < 0 else order[turn]
    if outage < 0 or circuits[outage] == 0 or (turn >= 0 and outage == fatal):
        return SKIP
    return outage


@kernel
def note_fatal(memory: Memory, period: int, changed: int, turn: int) -> None:
    """The outage at this turn cut off a plan that changed the corridor `changed`."""
    if turn >= 0:
        order = memory.outage_order[period]
        memory.fatal_outage[period, changed] = order[turn]
        order[turn], order[turn // 2] = order[turn // 2], order[turn]
