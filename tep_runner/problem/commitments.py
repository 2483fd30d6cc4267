"""Refusing a problem whose own rules ask for what they forbid, whatever the network does."""

from itertools import combinations_with_replacement

import numpy as np

from tep_runner.problem.arrays import NONE
from tep_runner.problem.budgets import Budgets
from tep_runner.problem.errors import InputError, first_few
from tep_runner.problem.problem import Problem
from tep_runner.problem.rules import offenders, others_in


def check_commitments(problem: Problem) -> None:
    """What must be built has to be allowed, and to fit the budgets."""
    options, rows = problem.options, problem.system.corridors

    def refuse(option: int, cause: str) -> None:
        label = problem.system.corridor_label(option)
        raise InputError(f"{rows.place[option] or problem.system.name}: {label} must be built{cause}")

    # Projects come last, and say more than their corridors would.
    for option in np.flatnonzero((options.least_built > options.most_built).any(axis=0))[::-1].tolist():
        when = f" by {problem.system.stage_name(int(options.least_built[:, option].argmax()))}" * (
            problem.stage_count > 1
        )
        refuse(option, f"{when}, but {_obstacle(problem, option)}")
    overfull = np.flatnonzero(offenders(options.rules, options.least_built)[-1])
    for option in overfull[::-1].tolist():
        sharing = overfull[
            (options.rules.pool[overfull] == options.rules.pool[option]) & (overfull != option)
        ]
        others = first_few([problem.system.corridor_label(each) for each in sharing])
        limit = (
            f"only one of group {rows.group[option]} may be"
            if rows.group[option]
            else "too few circuits exist"
        )
        refuse(option, f", and so must {others}, but {limit}")
    _check_budgets(problem)


def _obstacle(problem: Problem, option: int) -> str:
    rules = problem.options.rules
    parts = [option, *others_in(rules.next_in_project, option)]
    needed = np.where(rules.project == NONE, problem.options.least_built[-1], rules.size)
    if any(rules.pool[part] != NONE and needed[part] > rules.capacity[part] for part in parts):
        return "it replaces more circuits than exist"
    return "an earliest_stage forbids that: its own, or that of a corridor or project that it needs"


def _check_budgets(problem: Problem) -> None:
    """What can be built only within a run of stages must fit the budgets of that run."""
    options, budgets = problem.options, problem.budgets
    counts = budgets.stages > 0
    by_stage = np.full(problem.stage_count, np.inf)
    for budget in np.flatnonzero(counts.sum(axis=1) == 1).tolist():
        by_stage[counts[budget]] = np.minimum(by_stage[counts[budget]], budgets.most[budget])
    due = float(options.least_built[-1] @ options.price)
    for budget in np.flatnonzero(counts.all(axis=1) & (budgets.most < due)).tolist():
        _refuse_budgets(budgets, [budget], due)
    if not options.least_built.any() or np.isinf(by_stage).all():
        return
    for first, last in combinations_with_replacement(range(problem.stage_count), 2):
        before = options.most_built[first - 1] * (first > 0)
        due = float((options.least_built[last] - before).clip(min=0) @ options.price)
        if due > by_stage[first : last + 1].sum():
            own = counts[:, first : last + 1].any(axis=1) & (counts.sum(axis=1) == 1)
            _refuse_budgets(budgets, np.flatnonzero(own).tolist(), due)


def _refuse_budgets(budgets: Budgets, chosen: list[int], due: float) -> None:
    place, names = budgets.place[chosen[-1]], " and ".join(budgets.name[each] for each in chosen)
    raise InputError(
        f"{place}{': ' * bool(place)}{names} cannot pay for what min_new and latest_stage ask for, "
        f"which costs {due:.10g}"
    )
