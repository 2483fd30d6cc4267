"""The kernels that Python calls, through `Kernels`. A single plan comes as `added[stage, corridor]`."""

from tep_runner.kernels.jit import entry_kernel, plain_bool, plain_int, small_kernel
from tep_runner.kernels.vectors import copy_into
from tep_runner.network.dc.kernels.certificates import refute
from tep_runner.network.dc.kernels.circuits import in_service, set_circuits
from tep_runner.network.dc.kernels.columns import output_at
from tep_runner.network.dc.kernels.data import UNDECIDED, Workspace
from tep_runner.network.dc.kernels.events import is_a_state
from tep_runner.network.dc.kernels.power_flow import limits_in
from tep_runner.network.dc.kernels.ratings import use_ratings
from tep_runner.network.dc.kernels.redispatch import state_shedding
from tep_runner.network.dc.kernels.screening import screen_outages, screen_pairs
from tep_runner.network.dc.kernels.sensitivity import estimate_sensitivity, weigh_replacements
from tep_runner.network.dc.kernels.violation import adopt_base, violation_of
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT


@entry_kernel
def judge_plan(
    work: Workspace, added: Ints, changed: int, cutoff_mw: float, adopt: bool
) -> tuple[float, int, int]:
    """The violation, with the period and outage of the worst state. `adopt` makes the plan the base."""
    memory = work.memory
    set_circuits(work, added)
    violation_mw = violation_of(work, memory.circuits, changed, cutoff_mw, plain_bool(True))
    if adopt and violation_mw != UNDECIDED:
        adopt_base(work, memory.circuits)
    worst = 0
    for period in range(len(memory.violation)):
        if memory.violation[period] > memory.violation[worst]:
            worst = period
    return violation_mw, worst, memory.worst_outage[worst]


@small_kernel
def _known_failure(work: Workspace) -> tuple[float, int, int]:
    for period in range(len(work.grid.stage_of)):
        circuits = work.memory.circuits[work.grid.stage_of[period]]
        use_ratings(work.grid, period)
        bound_mw, outage = refute(work, period, circuits, work.grid.tolerance_mw)
        if bound_mw > 0.0:
            return bound_mw, period, outage
    return 0.0, 0, 0


@small_kernel
def _note_point(work: Workspace, point: Floats) -> None:
    buses = len(work.flow.angle)
    copy_into(point[:buses], work.flow.angle)
    for link in range(len(work.grid.links)):
        point[buses + link] = output_at(work.simplex, work.sites, work.sites.generators + link)


@entry_kernel
def first_failure(
    work: Workspace, added: Ints, states: Ints, cutoff_mw: float, recall: bool, explain: bool, points: Floats
) -> tuple[int, float, int, int]:
    """Solve (period, outage) rows of `states` until one fails or is UNDECIDED.

    Returns how many were solved, then the shedding, period and outage of that one; or zeros.
    With `recall`, stored certificates go first. With `explain`, a failure sets `flow.sensitivity`.
    If `points` has rows, each gets the angles and then the links' flows of its state, if that is served.
    """
    grid, solved = work.grid, 0
    set_circuits(work, added)
    shed_mw, period, outage = _known_failure(work) if recall else (0.0, 0, 0)
    while shed_mw == 0.0 and solved < len(states):
        period, outage = states[solved, 0], states[solved, 1]
        circuits = work.memory.circuits[grid.stage_of[period]]
        if is_a_state(grid, circuits, outage):
            use_ratings(grid, period)
            shed_mw = state_shedding(work, period, circuits, outage, cutoff_mw, plain_bool(False))
        if 0.0 <= shed_mw <= grid.tolerance_mw:
            shed_mw = 0.0
            if len(points) > 0:
                _note_point(work, points[solved])
        solved += 1
    if explain and shed_mw > 0.0:
        estimate_sensitivity(work, period, outage)
        weigh_replacements(work, limits_in(outage))
    return solved, shed_mw, period, outage


@entry_kernel
def screen_period(work: Workspace, added: Ints, period: int) -> None:
    """Set `flow.survives` for every outage, and leave an intact dispatch with room for them."""
    set_circuits(work, added)
    use_ratings(work.grid, period)
    circuits, tolerance_mw = work.memory.circuits[work.grid.stage_of[period]], work.grid.tolerance_mw
    shed_mw = state_shedding(work, period, circuits, plain_int(INTACT), tolerance_mw, plain_bool(True))
    screen_outages(work, period, circuits, work.memory.outage_order[period], shed_mw)


@entry_kernel
def judge_batch(
    work: Workspace, gross: Ints, changed: Ints, handicap_mw: Floats, enough_mw: float, most_mw: float
) -> tuple[int, float, int]:
    """The plan with the least handicap plus violation, or -1; its violation; and how many were judged.

    Takes plans as a list of `Options.gross`, and the first whose sum is below `enough_mw`.
    None at `most_mw` or above counts.
    """
    best, best_violation_mw, least_mw, judged = -1, 0.0, most_mw, 0
    for at in range(len(handicap_mw)):
        if handicap_mw[at] >= least_mw:
            continue
        judged += 1
        cutoff_mw = least_mw - handicap_mw[at]
        circuits = in_service(work.grid, gross[at], work.memory.circuits)
        violation_mw = violation_of(work, circuits, changed[at], cutoff_mw, plain_bool(True))
        if violation_mw == UNDECIDED:
            return at, UNDECIDED, judged
        if violation_mw < cutoff_mw:
            best, best_violation_mw, least_mw = at, violation_mw, handicap_mw[at] + violation_mw
            if least_mw < enough_mw:
                break
    return best, best_violation_mw, judged


@entry_kernel
def pair_suspects(work: Workspace, added: Ints, period: int, first: int) -> int:
    """`screen_pairs` for a plan."""
    set_circuits(work, added)
    use_ratings(work.grid, period)
    return screen_pairs(work, period, work.memory.circuits[work.grid.stage_of[period]], first)
