"""Simulated annealing on cost + penalty x violation, where the penalty adjusts itself.

A move that raises that sum by D is taken with the chance exp(-D / temperature).
"""

import numpy as np

from tep_runner.algorithms.annealing.kernels.borrowing import borrow
from tep_runner.algorithms.annealing.kernels.data import Record
from tep_runner.algorithms.local.kernels.chain import (
    copy_touched,
    cost_change,
    has_draws,
    list_overloaded,
    overspending,
)
from tep_runner.algorithms.local.kernels.data import Chain, Layout
from tep_runner.algorithms.local.kernels.proposals import below, complete_move, draw, random_move
from tep_runner.kernels.jit import entry_kernel, kernel, plain_bool, small_kernel
from tep_runner.kernels.vectors import copy_into
from tep_runner.network.dc.kernels.circuits import in_service
from tep_runner.network.dc.kernels.data import UNDECIDED, Workspace
from tep_runner.network.dc.kernels.overload_bound import violation_bound
from tep_runner.network.dc.kernels.violation import adopt_base, violation_of

_AUDIT_SHARE = 0.03
_PENALTY_FALL = 1.75  # times its rise, so it is steady when about a third of a walk's plans are feasible


@small_kernel
def _advance_schedule(record: Record) -> None:
    ledger = record.ledger[0]
    ledger["moves_left"] -= 1
    ledger["temperature"] *= ledger["cooling"]
    ledger["penalty_rate"] *= ledger["rate_growth"]
    factor = 1.0 + ledger["penalty_rate"] * (1.0 if ledger["violation_mw"] > 0.0 else -_PENALTY_FALL)
    ledger["penalty"] = min(max(ledger["penalty"] * factor, ledger["least_penalty"]), ledger["most_penalty"])


@small_kernel
def _propose(layout: Layout, chain: Chain, record: Record) -> None:
    ledger, counts = record.ledger[0], chain.counts[0]
    counts["touched"] = 0
    if ledger["donors"] > 0 and draw(chain) < ledger["borrowed_share"]:
        borrow(layout, chain, record.donors[below(chain, ledger["donors"])])
    if counts["touched"] == 0:
        random_move(layout, chain)
    complete_move(layout, chain)


@small_kernel
def _trial_violation(work: Workspace, chain: Chain, cutoff_mw: float, thorough: bool) -> float:
    """The bound may count any outage, so it would hold up a walk that sees only the watched ones."""
    circuits = in_service(work.grid, chain.trial, work.memory.circuits)
    bound_mw = violation_bound(work, circuits, cutoff_mw) if thorough else 0.0
    if bound_mw > cutoff_mw + work.grid.tolerance_mw:
        return bound_mw
    return violation_of(work, circuits, chain.touched[0], cutoff_mw, thorough)


@kernel
def _accept(
    work: Workspace, layout: Layout, chain: Chain, record: Record, change: float, violation_mw: float
) -> bool:
    """Move to the trial. True if it is the walk's best plan so far.

    If trials meet only the watched outages, a would-be best plan, and now and then any other,
    is judged on all of them. Those that it fails are watched from then on.
    """
    ledger = record.ledger[0]
    copy_touched(chain, chain.current, chain.trial)
    circuits = in_service(work.grid, chain.current, work.memory.circuits)
    adopt_base(work, circuits)
    ledger["cost"] += change
    cost = ledger["cost"] + ledger["over_budget"] * (overspending(layout, chain.current) > 0.0)
    is_best = violation_mw == 0.0 and cost < ledger["best_cost"] * (1 - 1e-9)
    if not ledger["thorough"] and (is_best or draw(chain) < _AUDIT_SHARE):
        audited_mw = violation_of(work, circuits, chain.touched[0], np.inf, plain_bool(True))
        is_best = is_best and audited_mw == 0.0
        if audited_mw != UNDECIDED:
            adopt_base(work, circuits)
            violation_mw = audited_mw
    ledger["violation_mw"] = violation_mw
    list_overloaded(chain, work.base.overload, work.grid.tolerance_mw, ledger["violation_mw"])
    if is_best:
        ledger["best_cost"] = cost
        for stage in range(len(record.best)):
            copy_into(record.best[stage], chain.current[stage])
    return is_best


@entry_kernel
def walk(
    work: Workspace, layout: Layout, chain: Chain, record: Record, most_judged: int, record_cost: float
) -> int:
    """Make moves, and return how many plans were judged.

    Pauses at `most_judged`, when the random numbers run low, and on a feasible plan below `record_cost`.
    """
    ledger, judged = record.ledger[0], 0
    list_overloaded(chain, work.base.overload, work.grid.tolerance_mw, ledger["violation_mw"])
    while ledger["moves_left"] > 0 and judged < most_judged and has_draws(chain):
        _advance_schedule(record)
        _propose(layout, chain, record)
        spent, saved = cost_change(layout, chain)
        # Tying the climb to what a move takes away keeps the walk from adding idle circuits for nothing.
        threshold = min(-ledger["temperature"] * np.log(1.0 - draw(chain)), ledger["uphill"] * saved)
        # Drawing the threshold first gives the most violation that could be accepted, and so a cut-off.
        cutoff_mw = ledger["violation_mw"] + (threshold + saved - spent) / ledger["penalty"]
        violation_mw = UNDECIDED
        if spent + saved > 0.0 and cutoff_mw >= 0.0:
            judged += 1
            violation_mw = _trial_violation(work, chain, cutoff_mw, ledger["thorough"])
        if violation_mw == UNDECIDED or violation_mw > cutoff_mw:
            copy_touched(chain, chain.trial, chain.current)
        elif (
            _accept(work, layout, chain, record, spent - saved, violation_mw)
            and ledger["best_cost"] < record_cost
        ):
            break
    return judged
