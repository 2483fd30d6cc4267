"""The DC optimal power flow (OPF): a period's cheapest intact dispatch, and its locational prices (LMPs).

Minimise the sum of price x output, with each island in balance and each flow PTDF (g - d) within its limits.
It starts from the merit order and takes in limits as they are violated; scopf.py adds the outages. One dear
column, the *violation*, relaxes every row, so there is always a solution, and it says how far the period is
from being served.
"""

import numpy as np

from tep_runner.kernels.calls import call_kernel
from tep_runner.kernels.jit import entry_kernel, kernel, plain_bool, plain_int, small_kernel
from tep_runner.kernels.vectors import add_multiple, clear, copy_into, dot
from tep_runner.network.dc.kernels.columns import set_column
from tep_runner.network.dc.kernels.data import NORMAL, UNDECIDED, Workspace
from tep_runner.network.dc.kernels.meter import count_work
from tep_runner.network.dc.kernels.multipliers import note_limit_prices, set_prices
from tep_runner.network.dc.kernels.power_flow import factorise_state, link_range, solve_flows, solve_transfer
from tep_runner.network.dc.kernels.ratings import use_ratings
from tep_runner.network.dc.kernels.redispatch import NOISE_MW, island_surplus, mark_island, write_row
from tep_runner.network.dc.kernels.scopf import add_cut, add_likely_cut, cut_slot, is_cut, note_binding
from tep_runner.network.dc.kernels.sensitivity import weigh_circuits, weigh_replacements
from tep_runner.network.dc.kernels.shifters import add_own_shifter, breaks_angle_limit, turn_shifters
from tep_runner.network.dc.kernels.simplex import add_row, leaving_position, pivot, price_columns, ratio_test
from tep_runner.problem.arrays import NONE, Floats, Ints
from tep_runner.problem.contingencies import INTACT

VIOLATION_PRICE = 1e5  # times the dearest offer
_TIE_BREAK = 1e-9


@kernel
def _open_columns(work: Workspace, period: int) -> None:
    """Each offer, each link in either direction, and the violation."""
    market, lp, offers = work.market, work.market.lp, len(work.market.offer_price)
    for offer in range(offers):
        price = market.offer_price[offer] + _TIE_BREAK * (1.0 + (offer * 0.618034) % 1.0)
        set_column(lp, offer, market.offered[period, offer], price)
    for link in range(len(work.grid.links)):
        low_mw, high_mw = link_range(work.grid, work.factor, plain_int(NORMAL), link)
        set_column(lp, offers + 2 * link, high_mw, _TIE_BREAK * ((link * 0.618034) % 1.0 + 0.1))
        set_column(lp, offers + 2 * link + 1, low_mw, _TIE_BREAK * ((link * 0.618034) % 1.0 + 0.1))
    columns = len(lp.value) - 1
    set_column(lp, columns - 1, np.inf, VIOLATION_PRICE)
    lp.size[0]["rows"], lp.size[0]["columns"], lp.size[0]["sites"] = 0, columns, len(market.output)
    price_columns(lp, plain_int(0))


@kernel
def _run_flows(work: Workspace, period: int) -> None:
    """Sum the columns by site, and leave the islands' surpluses and the flows in `flow`."""
    grid, flow, market, lp, output = work.grid, work.flow, work.market, work.market.lp, work.market.output
    clear(output)
    for column in range(lp.size[0]["columns"]):
        output[lp.site[column]] += lp.value[column]
    for bus in range(len(flow.angle)):
        flow.angle[bus] = -grid.load[period, bus]
    for site in range(len(market.bus)):
        flow.angle[market.bus[site]] += output[site]
    for link in range(len(grid.links)):
        flow.link_mw[link] = output[len(market.bus) - len(grid.links) + link]
        flow.angle[grid.start[grid.links[link]]] -= flow.link_mw[link]
    island_surplus(work.factor, flow.angle, flow.island_load)
    solve_flows(grid, work.factor, flow)
    turn_shifters(grid, work.factor, flow)
    copy_into(market.angle, flow.angle)


@small_kernel
def _worst_row(work: Workspace, allowed_mw: float) -> tuple[int, float, float]:
    """The ~island or else the corridor that is furthest out, its row's scale, and by how many MW; or 0 MW."""
    grid, flow, weight = work.grid, work.flow, work.factor.weight
    subject, scale, worst_mw = 0, 0.0, allowed_mw
    for bus in range(len(flow.island_load)):
        if abs(flow.island_load[bus]) > worst_mw:
            subject, scale, worst_mw = ~bus, np.sign(flow.island_load[bus]), abs(flow.island_load[bus])
    for corridor in range(len(weight) if scale == 0.0 else 0):
        offset = flow.across[corridor] - grid.centre[NORMAL, corridor]
        excess_mw = abs(weight[corridor]) * (abs(offset) - grid.half_width[NORMAL, corridor])
        if excess_mw > worst_mw:
            subject, scale, worst_mw = corridor, abs(weight[corridor]) * np.sign(offset), excess_mw
    return subject, scale, worst_mw * (scale != 0.0)


@kernel
def _add_intact_row(work: Workspace) -> bool:
    """False if the last flows break no balance or limit by more than the violation."""
    market, lp, by_bus = work.market, work.market.lp, work.flow.angle
    violation_mw, row = market.output[-1], lp.size[0]["rows"]
    subject, scale, excess_mw = _worst_row(work, max(violation_mw, 0.0) * (1 + 1e-9) + NOISE_MW)
    if excess_mw == 0.0:
        return False
    if subject < 0:
        mark_island(work.factor, ~subject, by_bus)
    else:
        solve_transfer(work.grid, work.factor, subject, by_bus)
    first_link = len(market.bus) - len(work.grid.links)
    write_row(work.grid, lp, market.bus, first_link, scale, by_bus)
    add_own_shifter(work.grid, work.factor, subject, scale, lp.rows[row, first_link:])
    lp.rows[row, -1], lp.subject[row], lp.scale[row] = -1.0, subject, scale
    add_row(lp, violation_mw - excess_mw, plain_bool(False))
    return True


@kernel
def _optimise(work: Workspace, period: int, circuits: Ints, cutoff_mw: float, explain: bool) -> bool:
    """False if the simplex gives up."""
    lp, size, turn, likely_turn = work.market.lp, work.market.lp.size[0], plain_int(0), plain_int(0)
    for _ in range(500 + 20 * (len(lp.rows) + len(circuits) * work.grid.is_scopf)):
        position = leaving_position(lp)
        if position != NONE:
            count_work(work.meter, size["columns"] * (6 + size["rows"] // 8))
            column, row, step = ratio_test(lp, position)
            if step == np.inf:
                return False
            pivot(lp, position, column, row, step)
            continue
        count_work(work.meter, work.grid.solve_work + size["columns"])
        _run_flows(work, period)
        if size["rows"] == len(lp.rows):
            return False
        if _add_intact_row(work):
            continue
        if breaks_angle_limit(work.grid, work.factor, work.flow):
            return False
        if not work.grid.is_scopf or work.market.output[-1] > cutoff_mw:
            return True
        rows, likely_turn = size["rows"], add_likely_cut(work, period, circuits, likely_turn, explain)
        factorise_state(work.grid, work.factor, circuits, plain_int(INTACT))
        if size["rows"] == rows and likely_turn >= 0:
            _run_flows(work, period)
            turn = add_cut(work, period, circuits, turn, explain)
            factorise_state(work.grid, work.factor, circuits, plain_int(INTACT))
        if size["rows"] == rows:
            return min(turn, likely_turn) >= 0
    return False


@kernel
def _price_intact(work: Workspace) -> None:
    """Leave the intact state's part of the prices in `flow.price`, and its multipliers beside it."""
    lp, noted, count = work.market.lp, work.multipliers, 0
    for row in range(lp.size[0]["rows"]):
        if not is_cut(work, row):
            noted.subject[count], noted.value[count] = lp.subject[row], lp.multiplier[row] * lp.scale[row]
            count += 1
    noted.length[0] = count
    set_prices(work.grid, work.factor, work.flow, noted, plain_int(NORMAL))
    note_limit_prices(work.factor, noted, work.flow.limit_price)


@kernel
def _explain(work: Workspace, period: int) -> None:
    """Leave in `flow.sensitivity` what a circuit more or fewer would save."""
    lp, sensitivity = work.market.lp, work.flow.sensitivity
    _run_flows(work, period)
    weigh_circuits(work.grid, work.factor, work.flow, plain_int(NORMAL))
    weigh_replacements(work, plain_int(NORMAL))
    for row in range(lp.size[0]["rows"]):
        for change in range(2 * is_cut(work, row)):
            add_multiple(
                sensitivity[change],
                lp.multiplier[row],
                work.market.cut_sensitivity[cut_slot(work, row), change],
            )


@small_kernel
def _dearest_outage(work: Workspace) -> int:
    lp, outage, dearest = work.market.lp, plain_int(INTACT), 0.0
    for row in range(lp.size[0]["rows"]):
        if is_cut(work, row) and lp.multiplier[row] > dearest:
            outage, dearest = work.market.cut_outage[cut_slot(work, row)], lp.multiplier[row]
    return outage


@entry_kernel
def clear_market(work: Workspace, period: int, circuits: Ints, cutoff_mw: float, explain: bool) -> float:
    """The violation, which is 0 within the tolerance; or UNDECIDED. The rest is in `market.clearing`.

    May return early with a lower bound above the cut-off.
    """
    market, tolerance_mw = work.market, work.grid.tolerance_mw
    if not factorise_state(work.grid, work.factor, circuits, plain_int(INTACT)):
        return UNDECIDED
    use_ratings(work.grid, period)
    _open_columns(work, period)
    if not _optimise(work, period, circuits, max(cutoff_mw, tolerance_mw), explain):
        return UNDECIDED
    clearing = market.clearing[0]
    clearing["cost"], clearing["outage"] = dot(market.offer_price, market.lp.value), _dearest_outage(work)
    note_binding(work)
    if explain or work.grid.is_scopf:
        _price_intact(work)
    if explain:
        _explain(work, period)
    return market.output[-1] if market.output[-1] > tolerance_mw else 0.0


@small_kernel
def market_violation(work: Workspace, period: int, circuits: Ints, cutoff_mw: float, explain: bool) -> float:
    """How other kernels reach `clear_market`."""
    return call_kernel(work.meter[0]["clear"], (work, period, circuits, cutoff_mw, explain))


@entry_kernel
def price_periods(
    work: Workspace,
    periods: Ints,
    circuits: Ints,
    weight: Floats,
    found: Floats,
    saving: Floats,
    prices: Floats,
) -> None:
    """Set each period's cost and violation in `found`. Add weighted sensitivities to any `saving`.

    If `prices` has rows too, each that is served gets its period's `flow.price`.
    """
    for at in range(len(periods)):
        violation_mw = market_violation(work, periods[at], circuits, np.inf, len(saving) > 0)
        found[0, at], found[1, at] = work.market.clearing[0]["cost"], violation_mw
        for change in range(len(saving) if violation_mw == 0.0 else 0):
            add_multiple(saving[change], weight[at], work.flow.sensitivity[change])
        if len(prices) > 0 and violation_mw == 0.0:
            copy_into(prices[at], work.flow.price)
