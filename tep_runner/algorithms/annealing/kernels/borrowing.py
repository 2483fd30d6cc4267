"""A move that copies a few connected corridors from another good plan, the donor.

Members of a population differ in many places, which one crossover cannot sort out. A walk can try each piece.
"""

from tep_runner.algorithms.local.kernels.data import Chain, Layout
from tep_runner.algorithms.local.kernels.proposals import below, either_end
from tep_runner.algorithms.local.kernels.rules import touch
from tep_runner.kernels.jit import small_kernel
from tep_runner.problem.arrays import NONE, Ints

_MOST_BORROWED = 7  # corridors: larger pieces made the members alike too soon
_TRIES = 50


@small_kernel
def _may_borrow(chain: Chain, donor: Ints, corridor: int) -> bool:
    difference = 0
    for stage in range(len(donor)):
        difference |= chain.trial[stage, corridor] ^ donor[stage, corridor]
    return difference != 0 and chain.free[corridor]


@small_kernel
def _next_corridor(layout: Layout, chain: Chain, donor: Ints) -> int:
    """One in which the donor differs: the first from the focus, and the others beside those. Or NONE."""
    counts = chain.counts[0]
    if counts["touched"] == 0:
        corridor = chain.focus[below(chain, counts["focus"])]
        return corridor if _may_borrow(chain, donor, corridor) else NONE
    bus = either_end(layout, chain, chain.touched[below(chain, counts["touched"])])
    first, count = layout.first_incident[bus], layout.first_incident[bus + 1] - layout.first_incident[bus]
    start = below(chain, count)
    for at in range(start, start + count):
        corridor = layout.incident[first + (at if at < count else at - count)]
        if _may_borrow(chain, donor, corridor):
            return corridor
    return NONE


@small_kernel
def borrow(layout: Layout, chain: Chain, donor: Ints) -> None:
    """It touches nothing if it finds no difference."""
    size = 2 + below(chain, _MOST_BORROWED - 1)
    for _ in range(_TRIES):
        corridor = _next_corridor(layout, chain, donor)
        if corridor != NONE:
            touch(chain, corridor)
            for stage in range(len(donor)):
                chain.trial[stage, corridor] = donor[stage, corridor]
            if chain.counts[0]["touched"] == size:
                return
