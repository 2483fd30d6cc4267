"""Simulated annealing on cost plus a self-adjusting penalty times violation."""

import numpy as np

from tep_runner.algorithms.annealing.kernels.data import DRAWS_PER_MOVE, Chain, Layout
from tep_runner.algorithms.annealing.kernels.proposals import (
    draw,
    propose_local,
    propose_reroute,
    trim_dead_ends,
)
from tep_runner.evaluation.kernels.data import UNDECIDED, Workspace
from tep_runner.evaluation.kernels.jit import entry_kernel, kernel, plain_bool, small_kernel
from tep_runner.evaluation.kernels.vectors import copy_into
from tep_runner.evaluation.kernels.violation import adopt_anchor, plan_violation
from tep_runner.problem.arrays import Ints

_REROUTE_SHARE = 0.5
_AUDIT_SHARE = 0.03


@small_kernel
def _cost_change(layout: Layout, chain: Chain) -> tuple[float, float]:
    """The cost of what the trial adds to the current plan, and of what it takes away."""
    spent, saved = 0.0, 0.0
    for at in range(chain.ledger[0]["touched_count"]):
        corridor = chain.touched[at]
        for stage in range(len(chain.trial)):
            change = (chain.trial[stage, corridor] - chain.current[stage, corridor]) * layout.in_service_cost[
                stage, corridor
            ]
            spent, saved = spent + max(change, 0.0), saved + max(-change, 0.0)
    return spent, saved


@kernel
def _list_overloaded(work: Workspace, chain: Chain) -> None:
    """Note where the current plan is overloaded, for moves to aim at."""
    ledger, overload = chain.ledger[0], work.anchor.overload
    ledger["overloaded_count"] = 0
    for corridor in range(len(chain.overloaded) if ledger["violation_mw"] > 0.0 else 0):
        for period in range(len(overload)):
            if overload[period, corridor] > work.grid.tolerance_mw:
                chain.overloaded[ledger["overloaded_count"]] = corridor
                ledger["overloaded_count"] += 1
                break


@small_kernel
def _copy_touched(chain: Chain, target: Ints, source: Ints) -> None:
    for at in range(chain.ledger[0]["touched_count"]):
        for stage in range(len(target)):
            target[stage, chain.touched[at]] = source[stage, chain.touched[at]]


@small_kernel
def _advance_schedule(chain: Chain) -> None:
    ledger = chain.ledger[0]
    ledger["moves_left"] -= 1
    ledger["temperature"] *= ledger["cooling"]
    factor = ledger["penalty_rise"] if ledger["violation_mw"] > 0.0 else ledger["penalty_fall"]
    ledger["penalty"] = min(max(ledger["penalty"] * factor, ledger["least_penalty"]), ledger["most_penalty"])


@small_kernel
def _propose(layout: Layout, chain: Chain) -> None:
    chain.ledger[0]["touched_count"] = 0
    if draw(chain) < _REROUTE_SHARE:
        propose_reroute(layout, chain)
    else:
        propose_local(layout, chain)
    trim_dead_ends(layout, chain)


@kernel
def _accept(work: Workspace, chain: Chain, change: float, violation_mw: float) -> bool:
    """Move to the trial. True if it is the walk's best plan so far.

    Trials are screened on the watched outages alone. A would-be best plan, and now and then any other,
    is judged on all of them, and those that it fails are watched from then on.
    """
    ledger = chain.ledger[0]
    _copy_touched(chain, chain.current, chain.trial)
    adopt_anchor(work, chain.current)
    ledger["cost"] += change
    is_best = violation_mw == 0.0 and ledger["cost"] < ledger["best_cost"] * (1 - 1e-9)
    if is_best or draw(chain) < _AUDIT_SHARE:
        audited_mw = plan_violation(work, chain.current, chain.touched[0], np.inf, plain_bool(True))
        is_best = is_best and audited_mw == 0.0
        if audited_mw != UNDECIDED:
            adopt_anchor(work, chain.current)
            violation_mw = audited_mw
    ledger["violation_mw"] = violation_mw
    _list_overloaded(work, chain)
    if is_best:
        ledger["best_cost"] = ledger["cost"]
        for stage in range(len(chain.best)):
            copy_into(chain.best[stage], chain.current[stage])
    return is_best


@entry_kernel
def walk(work: Workspace, layout: Layout, chain: Chain, most_judged: int, record_cost: float) -> int:
    """Make moves, and return how many plans were judged.

    Pauses at `most_judged`, when the random numbers run low, and on a feasible plan below `record_cost`.
    """
    ledger, judged = chain.ledger[0], 0
    _list_overloaded(work, chain)
    while (
        ledger["moves_left"] > 0
        and judged < most_judged
        and ledger["next_draw"] + DRAWS_PER_MOVE < len(chain.draws)
    ):
        _advance_schedule(chain)
        _propose(layout, chain)
        spent, saved = _cost_change(layout, chain)
        # Tying the climb to what a move takes away keeps the walk from adding idle circuits for nothing.
        threshold = min(-ledger["temperature"] * np.log(1.0 - draw(chain)), ledger["uphill"] * saved)
        # Drawing the threshold first gives the most violation that could be accepted, and so a cut-off.
        cutoff_mw = ledger["violation_mw"] + (threshold + saved - spent) / ledger["penalty"]
        violation_mw = UNDECIDED
        if spent + saved > 0.0 and cutoff_mw >= 0.0:
            judged += 1
            violation_mw = plan_violation(work, chain.trial, chain.touched[0], cutoff_mw, plain_bool(False))
        if violation_mw == UNDECIDED or violation_mw > cutoff_mw:
            _copy_touched(chain, chain.trial, chain.current)
        elif _accept(work, chain, spent - saved, violation_mw) and ledger["cost"] < record_cost:
            break
    return judged
