"""The dispatch that last served each state. An outage gets its own only once the intact one fails it."""

from tep_runner.kernels.jit import kernel, small_kernel
from tep_runner.network.dc.kernels.columns import output_at
from tep_runner.network.dc.kernels.data import NO_SLOT, Dispatches, Simplex, Sites, Workspace
from tep_runner.network.dc.kernels.power_flow import limits_in, link_range


@small_kernel
def _slot_of(work: Workspace, period: int, contingency: int) -> int:
    """A pair sets out from the dispatch of one of its single outages."""
    slots, first_pair = work.dispatches.slot[period], work.grid.events.first_pair
    if contingency < first_pair:
        return slots[contingency]
    one, other = divmod(contingency - first_pair, len(work.grid.start))
    return slots[one] if slots[other] == NO_SLOT else slots[other]


@kernel
def recall_dispatch(work: Workspace, period: int, contingency: int, data_period: int) -> None:
    """For the factorised state, whose generation stands in `data_period`."""
    stored, sites, limits = work.dispatches, work.sites, limits_in(contingency)
    slot, capacity = _slot_of(work, period, contingency), work.grid.generation[limits, data_period]
    generation = stored.generation[period if slot == NO_SLOT else slot]
    for site in range(sites.generators):
        sites.start[site] = min(max(generation[site], 0.0), capacity[sites.bus[site]])
    for site in range(sites.generators, len(generation)):
        low_mw, high_mw = link_range(work.grid, work.factor, limits, site - sites.generators)
        sites.start[site] = min(max(generation[site], low_mw), high_mw)


@kernel
def store_dispatch(stored: Dispatches, sites: Sites, lp: Simplex, period: int, contingency: int) -> None:
    """Once every slot is taken, the outage that got one longest ago gives it up."""
    if lp.size[0]["columns"] == 0 or contingency >= stored.slot.shape[1]:
        return
    if stored.slot[period, contingency] == NO_SLOT:
        periods = len(stored.slot)
        slot = periods + stored.given[0] % (len(stored.generation) - periods)
        if stored.owner[slot, 0] != NO_SLOT:
            stored.slot[stored.owner[slot, 0], stored.owner[slot, 1]] = NO_SLOT
        stored.slot[period, contingency] = slot
        stored.owner[slot, 0], stored.owner[slot, 1] = period, contingency
        stored.given[0] += 1
    generation = stored.generation[stored.slot[period, contingency]]
    for site in range(len(generation)):
        generation[site] = output_at(lp, sites, site)
