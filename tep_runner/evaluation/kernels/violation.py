"""A whole plan's violation: zero if and only if every operating state is served."""

from tep_runner.evaluation.kernels.data import UNDECIDED, Anchor, Workspace
from tep_runner.evaluation.kernels.jit import kernel, small_kernel
from tep_runner.evaluation.kernels.moves import move_anchor
from tep_runner.evaluation.kernels.overload import period_overload
from tep_runner.evaluation.kernels.redispatch import mark_bottlenecks, state_shedding
from tep_runner.evaluation.kernels.state_order import SKIP, note_failure, outage_at, turn_count
from tep_runner.evaluation.kernels.vectors import clear, copy_into
from tep_runner.problem.arrays import Ints
from tep_runner.problem.problem import INTACT


@kernel
def _period_shedding(work: Workspace, period: int, circuits: Ints, changed: int, cutoff_mw: float) -> float:
    """The shedding of the period's failing states, summed."""
    memory, tolerance_mw = work.memory, work.grid.tolerance_mw
    order, fatal = memory.outage_order[period], memory.fatal_outage[period, changed]
    total_mw, worst_mw, turns = 0.0, 0.0, turn_count(memory, period)
    for turn in range(-1, turns + 1):
        # The intact state comes last: it is the least likely to fail.
        outage = INTACT if turn == turns else outage_at(order, fatal, circuits, turn)
        if outage == SKIP:
            continue
        shed_mw = state_shedding(work, period, circuits, outage, max(cutoff_mw - total_mw, tolerance_mw))
        if shed_mw == UNDECIDED:
            return UNDECIDED
        if shed_mw > tolerance_mw:
            total_mw += shed_mw
            mark_bottlenecks(work.tableau, shed_mw, memory.overload[period])
            if shed_mw > worst_mw:
                worst_mw, memory.worst_outage[period] = shed_mw, outage
            if outage != INTACT:
                note_failure(memory, period, changed, turn, total_mw > cutoff_mw)
            if total_mw > cutoff_mw:
                break
    return total_mw


@small_kernel
def _is_anchor(anchor: Anchor, period: int, circuits: Ints) -> bool:
    before, difference = anchor.circuits[period], 0
    for corridor in range(len(circuits)):
        difference |= circuits[corridor] ^ before[corridor]
    return difference == 0


@kernel
def plan_violation(work: Workspace, circuits: Ints, changed: int, cutoff_mw: float, thorough: bool) -> float:
    """The violation in MW of `circuits[stage, corridor]`, or UNDECIDED.

    May return early with any amount above the cut-off. `changed` is a corridor that the plan has just
    lost or gained a circuit in; it only steers the order of the states. Unless `thorough`, only the
    watched outages are tried, and zero does not yet mean feasible.
    """
    grid, memory, anchor = work.grid, work.memory, work.anchor
    periods, total_mw = len(grid.stage_of), 0.0
    for period in range(periods):
        memory.thorough[period] = thorough
        if anchor.thorough[period] >= thorough and _is_anchor(
            anchor, period, circuits[grid.stage_of[period]]
        ):
            memory.thorough[period] = anchor.thorough[period]
            memory.violation[period] = anchor.violation[period]
            memory.worst_outage[period] = anchor.worst_outage[period]
            total_mw += anchor.violation[period]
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
        if grid.by_power_flow:
            violation_mw = period_overload(work, period, in_service, changed, cutoff_mw - total_mw)
        if violation_mw == UNDECIDED:
            violation_mw = _period_shedding(work, period, in_service, changed, cutoff_mw - total_mw)
        if violation_mw == UNDECIDED:
            return UNDECIDED
        memory.violation[period] = violation_mw
        total_mw += violation_mw
        if total_mw > cutoff_mw:
            memory.fatal_period[changed] = period
    return total_mw


@kernel
def adopt_anchor(work: Workspace, circuits: Ints) -> None:
    """Make the anchor of the plan that `plan_violation` has just judged in full."""
    grid, anchor = work.grid, work.anchor
    for period in range(len(grid.stage_of)):
        in_service = circuits[grid.stage_of[period]]
        unmoved = _is_anchor(anchor, period, in_service)
        if unmoved and anchor.thorough[period] >= work.memory.thorough[period]:
            continue
        anchor.thorough[period] = work.memory.thorough[period]
        if anchor.responses.shape[1] > 0 and not unmoved:
            move_anchor(anchor, grid, work.factor, work.flow, period, in_service)
        copy_into(anchor.circuits[period], in_service)
        copy_into(anchor.overload[period], work.memory.overload[period])
        anchor.violation[period] = work.memory.violation[period]
        anchor.worst_outage[period] = work.memory.worst_outage[period]
