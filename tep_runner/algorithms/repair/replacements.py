"""Weighing replacements and plants against a new circuit. The relaxed models know only new circuits."""

import numpy as np

from tep_runner.algorithms.moves import (
    FREE_SHARE,
    Closed,
    by_sensitivity,
    reinforced,
    repair_measure_mw,
    room_in_stage,
)
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

_TRIED = 4  # of those that the duals favour


def or_another_option(
    search: Search, plan: Plan, state: State, added: Plan | None, closed: Closed
) -> Plan | None:
    """Of `added` and a few other options, the plan that removes the most violation for its extra cost.

    A new path helps only once it is whole, so `added` stands if nothing helps.
    """
    problem, stage = search.problem, int(search.problem.stage_of[state.period])
    others = (
        *closed,
        *np.flatnonzero(~(problem.options.replaces[stage] | problem.options.adds_supply)).tolist(),
    )
    room, trials = room_in_stage(problem, plan, stage), [added] if added else []
    for option in by_sensitivity(search, plan, state, others, 0.0, _TRIED):
        trials += [reinforced(problem, plan, stage, [option] * count) for count in sorted({1, room[option]})]
    now_mw, best, best_rate = repair_measure_mw(search, plan, state), added, 0.0
    for trial in trials:
        extra_cost = max(
            problem.scaled.of(trial) - problem.scaled.of(plan), FREE_SHARE * problem.scaled.typical
        )
        to_beat_mw = now_mw - max(best_rate * extra_cost, problem.noise_mw)
        if (
            to_beat_mw >= 0
            and (violation_mw := repair_measure_mw(search, trial, state, to_beat_mw)) <= to_beat_mw
        ):
            best, best_rate = trial, (now_mw - violation_mw) / extra_cost
    return best
