"""The redispatch LP's columns: each generator's and link's rise and fall, then each site's shedding."""

from tep_runner.kernels.jit import kernel, small_kernel
from tep_runner.kernels.vectors import clear, dot
from tep_runner.network.dc.kernels.data import Factor, Flow, Grid, Simplex, Sites
from tep_runner.network.dc.kernels.power_flow import link_range
from tep_runner.network.dc.kernels.simplex import price_columns
from tep_runner.problem.arrays import Floats

MOVE_COST = 1e-10  # per MW of redispatch, against 1 per MW shed: it only breaks ties


@small_kernel
def set_column(lp: Simplex, column: int, reach: float, cost: float) -> None:
    """A column at zero, which may go as far as `reach`, up or down, at `cost` per MW."""
    heading = (reach > 0.0) * 1.0 - (reach < 0.0)
    lp.lower[column], lp.upper[column] = min(reach, 0.0), max(reach, 0.0)
    lp.value[column], lp.heading[column], lp.cost[column] = 0.0, heading, heading * cost


@kernel
def open_generation(grid: Grid, factor: Factor, lp: Simplex, sites: Sites, period: int, limits: int) -> None:
    """Most states are served by generators and links alone, which are a small share of the columns."""
    capacity, movable = grid.generation[limits, period], len(sites.start)
    for site in range(movable):
        least_mw, most_mw = 0.0, capacity[sites.bus[site]]
        if site >= sites.generators:
            least_mw, most_mw = link_range(grid, factor, limits, site - sites.generators)
        # Large generators move first, as fewer of them do the job. No two costs are equal, so none can cycle.
        cost = MOVE_COST * (1.0 + 0.2 * ((site * 0.618034) % 1.0)) / (0.01 + most_mw / sites.usual_mw) ** 0.5
        set_column(lp, 2 * site, most_mw - sites.start[site], cost)
        set_column(lp, 2 * site + 1, least_mw - sites.start[site], cost)
    clear(lp.price[:movable])
    lp.size[0]["sites"], lp.size[0]["columns"] = movable, 2 * movable


@small_kernel
def output_at(lp: Simplex, sites: Sites, site: int) -> float:
    """Of a generating site or a link."""
    return sites.start[site] + (
        lp.value[2 * site] + lp.value[2 * site + 1] if lp.size[0]["columns"] > 0 else 0.0
    )


@small_kernel
def may_shed(lp: Simplex, sites: Sites) -> bool:
    return lp.size[0]["columns"] > 2 * len(sites.start)


@kernel
def open_shedding(lp: Simplex, sites: Sites, load: Floats) -> None:
    first = 2 * len(sites.start)
    for site in range(len(sites.bus)):
        is_link = sites.generators <= site < len(sites.start)
        set_column(
            lp,
            first + site,
            0.0 if is_link else load[sites.bus[site]],
            1.0 + MOVE_COST * ((site * 0.618034) % 1.0),
        )
    lp.size[0]["sites"], lp.size[0]["columns"] = len(sites.bus), first + len(sites.bus)
    price_columns(lp, first)


@small_kernel
def shedding(lp: Simplex, sites: Sites) -> float:
    first = 2 * len(sites.start)
    return dot(lp.value[first : lp.size[0]["columns"]], lp.cost[first:]) if may_shed(lp, sites) else 0.0


@kernel
def inject(grid: Grid, lp: Simplex, sites: Sites, period: int, flow: Flow) -> None:
    """At the LP's present values: the buses' net injections in `flow.angle`, and `flow.link_mw`."""
    load, injection = grid.load[period], flow.angle
    for bus in range(len(load)):
        injection[bus] = -load[bus]
    for site in range(len(sites.start)):
        injection[sites.bus[site]] += sites.start[site]
    for column in range(lp.size[0]["columns"]):
        injection[sites.bus[lp.site[column]]] += lp.value[column]
    for link in range(len(grid.links)):
        flow.link_mw[link] = output_at(lp, sites, sites.generators + link)
        injection[grid.start[grid.links[link]]] -= flow.link_mw[link]
