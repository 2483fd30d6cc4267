"""The dispatch that last served each state. An outage gets its own only once the intact one fails it."""

from tep_runner.evaluation.kernels.data import NO_SLOT, Dispatches, Simplex, Sites
from tep_runner.evaluation.kernels.jit import kernel
from tep_runner.problem.arrays import Floats


@kernel
def recall_dispatch(stored: Dispatches, sites: Sites, capacity: Floats, period: int, outage: int) -> None:
    slot = stored.slot[period, outage]
    generation = stored.generation[period if slot == NO_SLOT else slot]
    for site in range(len(generation)):
        sites.start[site] = min(generation[site], capacity[sites.bus[site]])


@kernel
def store_dispatch(stored: Dispatches, sites: Sites, lp: Simplex, period: int, outage: int) -> None:
    """Once every slot is taken, the outage that got one longest ago gives it up."""
    if lp.size[0]["columns"] == 0:
        return
    if stored.slot[period, outage] == NO_SLOT:
        periods = len(stored.slot)
        slot = periods + stored.given[0] % (len(stored.generation) - periods)
        if stored.owner[slot, 0] != NO_SLOT:
            stored.slot[stored.owner[slot, 0], stored.owner[slot, 1]] = NO_SLOT
        stored.slot[period, outage], stored.owner[slot, 0], stored.owner[slot, 1] = slot, period, outage
        stored.given[0] += 1
    generation = stored.generation[stored.slot[period, outage]]
    for site in range(len(generation)):
        generation[site] = max(sites.start[site] + lp.value[2 * site] + lp.value[2 * site + 1], 0.0)
