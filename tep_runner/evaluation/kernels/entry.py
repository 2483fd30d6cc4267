"""The kernels that the evaluator calls. A single plan comes as `added[stage, corridor]`."""

import numpy as np

from tep_runner.evaluation.kernels.data import UNDECIDED, Workspace
from tep_runner.evaluation.kernels.jit import entry_kernel, kernel, plain_bool
from tep_runner.evaluation.kernels.redispatch import state_shedding
from tep_runner.evaluation.kernels.violation import adopt_anchor, plan_violation
from tep_runner.problem.arrays import Floats, Ints


@kernel
def _accumulate(existing: Ints, added: Ints, circuits: Ints) -> None:
    for stage in range(len(added)):
        before = circuits[stage - 1] if stage > 0 else existing
        for corridor in range(len(existing)):
            circuits[stage, corridor] = before[corridor] + added[stage, corridor]


@entry_kernel
def judge_plan(
    work: Workspace, added: Ints, changed: int, cutoff_mw: float, adopt: bool
) -> tuple[float, int, int]:
    """The violation, with the period and outage of the worst state. `adopt` makes the plan the anchor."""
    memory = work.memory
    _accumulate(work.grid.existing, added, memory.circuits)
    violation_mw = plan_violation(work, memory.circuits, changed, cutoff_mw, plain_bool(True))
    if adopt and violation_mw != UNDECIDED:
        adopt_anchor(work, memory.circuits)
    worst = 0
    for period in range(len(memory.violation)):
        if memory.violation[period] > memory.violation[worst]:
            worst = period
    return violation_mw, worst, memory.worst_outage[worst]


@entry_kernel
def shedding_by_state(work: Workspace, added: Ints, states: Ints, shed_mw: Floats) -> None:
    """Fill in the least shedding, or UNDECIDED, of each (period, outage) row of `states`."""
    circuits = work.memory.circuits
    _accumulate(work.grid.existing, added, circuits)
    for at in range(len(states)):
        period, outage = states[at, 0], states[at, 1]
        shed_mw[at] = state_shedding(work, period, circuits[work.grid.stage_of[period]], outage, np.inf)


@entry_kernel
def judge_batch(
    work: Workspace, circuits: Ints, changed: Ints, handicap_mw: Floats, enough_mw: float, most_mw: float
) -> tuple[int, float, int]:
    """The plan with the least handicap plus violation, or -1; its violation; and how many were judged.

    Takes plans as `circuits[plan, stage, corridor]`, and the first whose sum is below `enough_mw`.
    None at `most_mw` or above counts.
    """
    best, best_violation_mw, least_mw, judged = -1, 0.0, most_mw, 0
    for at in range(len(handicap_mw)):
        if handicap_mw[at] >= least_mw:
            continue
        judged += 1
        cutoff_mw = least_mw - handicap_mw[at]
        violation_mw = plan_violation(work, circuits[at], changed[at], cutoff_mw, plain_bool(True))
        if violation_mw == UNDECIDED:
            return at, UNDECIDED, judged
        if violation_mw < cutoff_mw:
            best, best_violation_mw, least_mw = at, violation_mw, handicap_mw[at] + violation_mw
            if least_mw < enough_mw:
                break
    return best, best_violation_mw, judged
