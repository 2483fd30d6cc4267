"""The Lagrangian bound on a state's shedding, from multipliers u on flow limits and l on islands' balances.

The price of an injection is p = l + X (sum of u_k a_k). Then the shedding is at least the sum over buses of
min(-p d, |d|) + min(p, 0) capacity, less the sum of |u_k| limit_k. That holds for any plan.
"""

from tep_runner.kernels.jit import kernel
from tep_runner.kernels.vectors import clear
from tep_runner.network.dc.kernels.data import Factor, Flow, Grid, Multipliers, Simplex
from tep_runner.network.dc.kernels.power_flow import link_range, solve_angles
from tep_runner.network.dc.kernels.shifters import limit_multiplier
from tep_runner.problem.arrays import Floats

_NEGLIGIBLE = 1e-13
_BOTTLENECK_PRICE = 1e-3  # MW shed per MW of rating


@kernel
def note_multipliers(lp: Simplex, noted: Multipliers) -> None:
    count = 0
    for row in range(lp.size[0]["rows"]):
        if abs(lp.multiplier[row]) > _NEGLIGIBLE:
            is_balance = lp.is_equality[row]
            noted.subject[count] = ~lp.subject[row] if is_balance else lp.subject[row]
            noted.value[count] = lp.multiplier[row] * (1.0 if is_balance else lp.scale[row])
            count += 1
    noted.length[0] = count


@kernel
def set_prices(grid: Grid, factor: Factor, flow: Flow, noted: Multipliers, limits: int) -> float:
    """Put the price of injecting 1 MW at each bus in `flow.price`. Returns the worth of the limits."""
    price, level, worth_mw = flow.price, flow.island_generation, 0.0
    clear(price)
    clear(level)
    for at in range(noted.length[0]):
        corridor, value = noted.subject[at], noted.value[at]
        if corridor >= 0 and factor.weight[corridor] != 0.0:
            price[grid.start[corridor]] += value
            price[grid.end[corridor]] -= value
            worth_mw += value * grid.centre[limits, corridor] + abs(value) * grid.half_width[limits, corridor]
    solve_angles(factor, price)
    for at in range(noted.length[0]):
        if noted.subject[at] < 0:
            bus = ~noted.subject[at]
            level[factor.island[bus]] = noted.value[at] - price[bus]
    for bus in range(len(price)):
        price[bus] += level[factor.island[bus]]
    return worth_mw


@kernel
def shedding_bound(
    grid: Grid, factor: Factor, flow: Flow, noted: Multipliers, period: int, limits: int
) -> float:
    """A lower bound on what the factorised state sheds. Any multipliers give one, also another plan's."""
    bound_mw = -set_prices(grid, factor, flow, noted, limits)
    price, load, capacity = flow.price, grid.load[period], grid.generation[limits, period]
    for bus in range(len(price)):
        served_mw = min(-price[bus] * load[bus], abs(load[bus]))  # or shed, whichever costs less
        bound_mw += served_mw + min(price[bus], 0.0) * capacity[bus]
    for corridor in grid.shifted:
        across = price[grid.start[corridor]] - price[grid.end[corridor]]
        bound_mw += factor.weight[corridor] * grid.shift[corridor] * across
    for link in range(len(grid.links)):
        low_mw, high_mw = link_range(grid, factor, limits, link)
        rise = price[grid.end[grid.links[link]]] - price[grid.start[grid.links[link]]]
        if link >= grid.first_shifter and factor.link_circuits[link] > 0:
            rise += limit_multiplier(noted, grid.links[link]) / factor.weight[grid.links[link]]
        bound_mw += min(rise * low_mw, rise * high_mw)
    return bound_mw


@kernel
def mark_bottlenecks(factor: Factor, noted: Multipliers, shed_mw: float, overload: Floats) -> None:
    """After a state that sheds: charge the MW to each corridor whose limit has a price."""
    for at in range(noted.length[0]):
        corridor = noted.subject[at]
        if corridor >= 0 and abs(noted.value[at]) > _BOTTLENECK_PRICE * abs(factor.weight[corridor]):
            overload[corridor] += shed_mw


@kernel
def note_limit_prices(factor: Factor, noted: Multipliers, by_corridor: Floats) -> None:
    """The multipliers of the limits, for each MW of a corridor's flow."""
    clear(by_corridor)
    for at in range(noted.length[0]):
        corridor = noted.subject[at]
        if corridor >= 0 and factor.weight[corridor] != 0.0:
            by_corridor[corridor] += noted.value[at] / factor.weight[corridor]
