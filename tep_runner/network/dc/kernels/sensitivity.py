"""By how much one circuit more, or one fewer, in each corridor would change a failing state's shedding.

It is the difference in price across corridor k, times that circuit's flow: b_k (a_k' theta - shift_k) over
1 + b_k ptdf_k[k] for one more, and over 1 - b_k ptdf_k[k] for one fewer.
"""

from tep_runner.kernels.jit import kernel, small_kernel
from tep_runner.network.dc.kernels.columns import inject
from tep_runner.network.dc.kernels.data import Factor, Flow, Grid, Workspace
from tep_runner.network.dc.kernels.generators import period_of_state
from tep_runner.network.dc.kernels.power_flow import limits_in, solve_flows
from tep_runner.network.dc.kernels.shifters import limit_multiplier, turn_shifters
from tep_runner.problem.arrays import NONE, Floats

_LEAST_DENOMINATOR = 1e-3  # a negative reactance can all but cancel the network's


@kernel
def _invert_on_pattern(factor: Factor, diagonal: Floats, entries: Floats) -> None:
    """The inverse of the susceptance matrix wherever the factor has an entry (Takahashi's recurrence)."""
    row, lower, pair = factor.row, factor.multiplier, len(factor.fill_target)
    for bus in range(len(diagonal) - 1, -1, -1):
        first, stop = int(factor.column_start[bus]), int(factor.column_start[bus + 1])
        for entry in range(first, stop):
            entries[entry] = lower[entry] * diagonal[row[entry]]
        for entry in range(stop - 1, first - 1, -1):
            for other in range(stop - 1, entry, -1):
                pair -= 1
                entries[entry] += lower[other] * entries[factor.fill_target[pair]]
                entries[other] += lower[entry] * entries[factor.fill_target[pair]]
        diagonal[bus] = factor.inverse_pivot[bus]
        for entry in range(first, stop):
            diagonal[bus] += lower[entry] * entries[entry]


@kernel
def estimate_sensitivity(work: Workspace, period: int, contingency: int) -> None:
    """Fill `flow.sensitivity` for the state that has just failed."""
    grid, flow = work.grid, work.flow
    inject(grid, work.simplex, work.sites, period_of_state(grid, work.units, period, contingency), flow)
    solve_flows(grid, work.factor, flow)
    turn_shifters(grid, work.factor, flow)
    weigh_circuits(grid, work.factor, flow, limits_in(contingency))


@kernel
def weigh_circuits(grid: Grid, factor: Factor, flow: Flow, limits: int) -> None:
    """Fill `flow.sensitivity[0]` for a circuit more and `[1]` for one fewer, from the prices and flows.

    A circuit moves power from one of its buses to the other, which is worth their difference in price.
    Its flow is that of the exact rank-one change, where the usual first-order index overstates it.
    """
    diagonal, entries, sensitivity_mw = flow.angle, flow.inverse, flow.sensitivity
    _invert_on_pattern(factor, diagonal, entries)
    for corridor in range(len(grid.start)):
        start, end, susceptance = grid.start[corridor], grid.end[corridor], grid.susceptance[corridor]
        rating_mw = abs(susceptance) * grid.half_width[limits, corridor]
        gain = flow.price[start] - flow.price[end]
        if susceptance == 0.0:
            worth_mw = gain * grid.centre[limits, corridor] + abs(gain) * grid.half_width[limits, corridor]
            sensitivity_mw[0, corridor], sensitivity_mw[1, corridor] = worth_mw, -worth_mw
            continue
        if factor.island[start] != factor.island[end]:
            sensitivity_mw[0, corridor], sensitivity_mw[1, corridor] = abs(gain) * rating_mw, 0.0
            continue
        stiffness = susceptance * (diagonal[start] + diagonal[end] - 2 * entries[factor.entry_of[corridor]])
        pushed_mw = susceptance * (flow.across[corridor] - grid.shift[corridor])
        added_mw = pushed_mw / max(1.0 + stiffness, _LEAST_DENOMINATOR)
        sensitivity_mw[0, corridor] = gain * min(max(added_mw, -rating_mw), rating_mw)
        sensitivity_mw[1, corridor] = -gain * pushed_mw / max(1.0 - stiffness, _LEAST_DENOMINATOR)


@kernel
def weigh_replacements(work: Workspace, limits: int) -> None:
    """After `weigh_circuits`: turn the sensitivities of circuits into those of options."""
    grid, sensitivity_mw = work.grid, work.flow.sensitivity
    if grid.only_adds:
        return
    for option in range(len(grid.has_circuit)):
        old = grid.takes_out[option]
        if old != NONE and work.factor.weight[old] != 0.0:
            sensitivity_mw[0, option] = _replacement_worth(work, limits, option, old)
            sensitivity_mw[1, option] = 0.0  # to first order, the limits that it has eased say nothing
        elif not grid.has_circuit[option]:
            sensitivity_mw[0, option], sensitivity_mw[1, option] = 0.0, 0.0


@small_kernel
def _replacement_worth(work: Workspace, limits: int, option: int, old: int) -> float:
    """The power that it moves, at the difference in price, and its share in easing the old limit."""
    grid, factor, flow = work.grid, work.factor, work.flow
    start, end, is_there = grid.start[option], grid.end[option], grid.has_circuit[option]
    gain, side = flow.price[start] - flow.price[end], 1.0 if grid.start[old] == start else -1.0
    susceptance, old_width = grid.susceptance[option] * is_there, grid.half_width[limits, old]
    old_mw = side * grid.susceptance[old] * (flow.across[old] - grid.shift[old])
    multiplier = side * limit_multiplier(work.multipliers, old)
    share = grid.susceptance[old] / factor.weight[old]
    if is_there and susceptance == 0.0:
        return (
            abs(gain) * grid.half_width[limits, option] - gain * old_mw + abs(multiplier) * old_width * share
        )
    reactance = flow.angle[start] + flow.angle[end] - 2 * flow.inverse[factor.entry_of[option]]
    denominator = 1.0 + (susceptance - grid.susceptance[old]) * reactance
    if denominator < _LEAST_DENOMINATOR:  # it cuts a bridge
        return 0.0
    moved_mw = (susceptance * (flow.across[option] - grid.shift[option]) - old_mw) / denominator
    rating_mw = abs(susceptance) * grid.half_width[limits, option]
    moved_mw = min(max(moved_mw, -rating_mw - old_mw), rating_mw - old_mw) if is_there else moved_mw
    eased = min(grid.half_width[limits, option] - old_width, old_width) if is_there else old_width
    worth_mw = gain * moved_mw + abs(multiplier) * eased * share
    for link in range(grid.first_shifter, len(grid.links)):
        if grid.links[link] == option:
            swing_mw = min(grid.link_half_width[limits, link], rating_mw)
            worth_mw += abs(gain - multiplier / factor.weight[old]) * swing_mw
    return worth_mw
