"""A whole plan's violation, summed over its periods: zero if and only if every operating state is served.

A period's is that of overload.py or, where generation may move, the sum of its states' least shedding.
"""

from tep_runner.kernels.calls import call_kernel
from tep_runner.kernels.jit import entry_kernel, kernel, plain_bool, small_kernel
from tep_runner.kernels.vectors import clear, copy_into
from tep_runner.network.dc.kernels.certificates import refute
from tep_runner.network.dc.kernels.data import UNDECIDED, Workspace
from tep_runner.network.dc.kernels.generators import find_largest, is_worth_failing
from tep_runner.network.dc.kernels.multipliers import mark_bottlenecks
from tep_runner.network.dc.kernels.opf import market_violation
from tep_runner.network.dc.kernels.overload import period_overload
from tep_runner.network.dc.kernels.ratings import use_ratings
from tep_runner.network.dc.kernels.redispatch import state_shedding
from tep_runner.network.dc.kernels.screening import screen_outages
from tep_runner.network.dc.kernels.shifters import has_shifter
from tep_runner.network.dc.kernels.state_order import SKIP, note_failure, outage_at, turn_count
from tep_runner.network.dc.kernels.updates import is_base, move_base
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import INTACT


@small_kernel
def _charge(work: Workspace, period: int, outage: int, shed_mw: float, worst_mw: float) -> float:
    """Note a failing state. Returns the worst shedding so far."""
    mark_bottlenecks(work.factor, work.multipliers, shed_mw, work.memory.overload[period])
    if shed_mw > worst_mw:
        work.memory.worst_outage[period], work.memory.worst_mw[period] = outage, shed_mw
    return max(shed_mw, worst_mw)


@kernel
def _unit_shedding(
    work: Workspace, period: int, circuits: Ints, cutoff_mw: float, total_mw: float, worst_mw: float
) -> float:
    """`total_mw` with what the generators' outages shed. If that is nothing, how far the SCOPF fails."""
    units, tolerance_mw = work.units, work.grid.tolerance_mw
    find_largest(units, period)
    for unit in range(len(units.bus)):
        if total_mw <= cutoff_mw and is_worth_failing(units, period, unit):
            outage, most_mw = units.outage[unit], max(cutoff_mw - total_mw, tolerance_mw)
            shed_mw = state_shedding(work, period, circuits, outage, most_mw, plain_bool(False))
            if shed_mw == UNDECIDED:
                return UNDECIDED
            if shed_mw > tolerance_mw:
                total_mw, worst_mw = total_mw + shed_mw, _charge(work, period, outage, shed_mw, worst_mw)
    if total_mw == 0.0 and work.grid.is_scopf:
        total_mw = market_violation(work, period, circuits, cutoff_mw, plain_bool(False))
        work.memory.worst_outage[period] = work.market.clearing[0]["outage"]
        work.memory.worst_mw[period] = total_mw
    return total_mw


@kernel
def _period_shedding(work: Workspace, period: int, circuits: Ints, changed: int, cutoff_mw: float) -> float:
    """The shedding of the period's failing states, summed.

    The watched outages are the likeliest to fail, so they go first. The intact state comes next, as its
    dispatch serves most of the others. With a penalty for its failure, it is also tried before them all.
    """
    grid, memory, tolerance_mw = work.grid, work.memory, work.grid.tolerance_mw
    bound_mw, memory.worst_outage[period] = refute(work, period, circuits, max(cutoff_mw, tolerance_mw))
    if bound_mw > 0.0:
        return bound_mw
    order, fatal = memory.outage_order[period], memory.fatal_outage[period, changed]
    total_mw, worst_mw, watched, turns = 0.0, 0.0, memory.watched[period], turn_count(memory, period)
    for place in range(-2 if grid.intact_penalty_mw > 0.0 else -1, turns + 1):
        turn, is_intact = place - (place > watched), place == -2 or place == watched
        outage = INTACT if is_intact else outage_at(order, fatal, circuits, turn)
        if outage == SKIP or (place > watched and work.flow.survives[outage]):
            continue
        penalty_mw, screens = grid.intact_penalty_mw * is_intact, place == watched and watched < turns
        most_mw = max(cutoff_mw - total_mw - penalty_mw, tolerance_mw)
        shed_mw = state_shedding(work, period, circuits, outage, most_mw, screens)
        if shed_mw == UNDECIDED:
            return UNDECIDED
        if shed_mw > tolerance_mw:
            total_mw += shed_mw + penalty_mw
            worst_mw = _charge(work, period, outage, shed_mw, worst_mw)
            if not is_intact:
                note_failure(memory, period, changed, turn, total_mw > cutoff_mw)
            if total_mw > cutoff_mw or penalty_mw > 0.0:
                break
        if screens:
            screen_outages(work, period, circuits, order[watched:], shed_mw)
    if len(work.units.bus) > 0 and total_mw <= cutoff_mw and not 0.0 < grid.intact_penalty_mw < total_mw:
        return _unit_shedding(work, period, circuits, cutoff_mw, total_mw, worst_mw)
    return total_mw


@entry_kernel
def plan_violation(work: Workspace, circuits: Ints, changed: int, cutoff_mw: float, thorough: bool) -> float:
    """The violation in MW of `circuits[stage, corridor]`, or UNDECIDED.

    May return early with any amount above the cut-off. `changed` is a corridor that the plan has just
    lost or gained a circuit in; it only steers the order of the states. Unless `thorough`, only the
    watched outages are tried, and zero does not yet mean feasible.
    """
    grid, memory, base = work.grid, work.memory, work.base
    periods, total_mw = len(grid.stage_of), 0.0
    for period in range(periods):
        memory.thorough[period] = thorough
        if base.thorough[period] >= thorough and is_base(base, period, circuits[grid.stage_of[period]]):
            memory.thorough[period] = base.thorough[period]
            memory.violation[period] = base.violation[period]
            memory.worst_outage[period] = base.worst_outage[period]
            total_mw += base.violation[period]
        else:
            memory.violation[period] = UNDECIDED
    first = memory.fatal_period[changed]
    for turn in range(periods):
        period = first - turn if turn <= first else first - turn + periods
        if total_mw > cutoff_mw:
            break
        if memory.violation[period] != UNDECIDED:
            continue
        in_service, violation_mw = circuits[grid.stage_of[period]], UNDECIDED
        clear(memory.overload[period])
        use_ratings(grid, period)
        if grid.by_power_flow and not has_shifter(grid, in_service):
            violation_mw = period_overload(work, period, in_service, changed, cutoff_mw - total_mw)
        if violation_mw == UNDECIDED:
            violation_mw = _period_shedding(work, period, in_service, changed, cutoff_mw - total_mw)
        is_open = (
            0.0 <= violation_mw <= cutoff_mw - total_mw and not 0.0 < grid.intact_penalty_mw < violation_mw
        )
        if grid.events.has_multiples and is_open:
            arguments = work, period, in_service, cutoff_mw - total_mw, violation_mw
            violation_mw = call_kernel(work.meter[0]["multiples"], arguments)
        if violation_mw == UNDECIDED:
            return UNDECIDED
        memory.violation[period] = violation_mw
        total_mw += violation_mw
        if total_mw > cutoff_mw:
            memory.fatal_period[changed] = period
    return total_mw


@small_kernel
def violation_of(work: Workspace, circuits: Ints, changed: int, cutoff_mw: float, thorough: bool) -> float:
    """`plan_violation` for other kernels, which need not compile it again."""
    return call_kernel(work.meter[0]["violation"], (work, circuits, changed, cutoff_mw, thorough))


@kernel
def adopt_base(work: Workspace, circuits: Ints) -> None:
    """The plan that `plan_violation` has just judged in full becomes the base plan."""
    grid, base = work.grid, work.base
    for period in range(len(grid.stage_of)):
        in_service = circuits[grid.stage_of[period]]
        unmoved = is_base(base, period, in_service)
        if unmoved and base.thorough[period] >= work.memory.thorough[period]:
            continue
        base.thorough[period] = work.memory.thorough[period]
        if base.ptdfs.shape[1] > 0 and not unmoved:
            move_base(base, grid, work.factor, work.flow, period, in_service)
        copy_into(base.circuits[period], in_service)
        copy_into(base.overload[period], work.memory.overload[period])
        base.violation[period] = work.memory.violation[period]
        base.worst_outage[period] = work.memory.worst_outage[period]
