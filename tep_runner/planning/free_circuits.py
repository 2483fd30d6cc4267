"""Options that cost nothing. A search hardly minds them, but a plan should take only those that it needs."""

from collections.abc import Callable, Iterator
from itertools import chain, combinations, islice

from tep_runner.evaluation.verification import Verification, verify
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import SearchOver
from tep_runner.search.search import Search

_LAST_DIGITS = 1e-9
_MOST_SETS = 1_000  # of options tried together


def without_needless_free_circuits(search: Search, checked: Verification) -> Verification:
    """A verified plan of no more cost. Like the study, this comes after the search and counts no LPs."""
    problem, evaluator, found = search.problem, search.evaluator, [checked]

    def is_no_dearer(cost: float, than: float) -> bool:
        return cost <= than + _LAST_DIGITS * abs(than)

    def passes_kernels(plan: Plan) -> bool:
        search.clock.poll_patiently()
        return evaluator.judge(plan, 0.0).feasible and is_no_dearer(
            evaluator.objective(plan), evaluator.objective(checked.plan)
        )

    def passes_verification(plan: Plan) -> bool:
        trial = verify(problem, plan, search.clock.poll_patiently, evaluator.model)
        if trial.feasible and is_no_dearer(trial.cost, checked.cost):
            found.append(trial)
        return found[-1] is trial

    try:
        if (
            search.leanest
            and search.leanest[1] < checked.plan.added.sum()
            and passes_kernels(search.leanest[2])
        ):
            passes_verification(search.leanest[2])
        start = found[-1].plan
        lean = _thinned(problem, start, passes_kernels)
        # The kernels may hold only some of the hours. Then each step is verified.
        if lean != start and not passes_verification(lean):
            _thinned(problem, start, lambda plan: passes_kernels(plan) and passes_verification(plan))
    except (SearchOver, KeyboardInterrupt) as error:
        search.clock.was_interrupted |= isinstance(error, KeyboardInterrupt)
    return found[-1]


def _thinned(problem: Problem, plan: Plan, passes: Callable[[Plan], bool]) -> Plan:
    """Until none can go, since dropping one circuit can make another needless."""
    before = None
    while plan != before:
        before = plan
        for stage, corridor in reversed(list(plan.additions())):
            while problem.circuit_cost[stage, corridor] == 0 and plan.added[stage, corridor] > 0:
                trial = problem.options.changed(plan, (stage, corridor, -1))
                if not (problem.options.allows(trial) and passes(trial)):
                    break
                plan = trial
        if plan == before and problem.options.has_rules:
            trials = (
                each
                for each in _lesser_plans(problem, plan)
                if each != before and problem.options.allows(each)
            )
            plan = next(filter(passes, trials), plan)
    return plan


def _lesser_plans(problem: Problem, plan: Plan) -> Iterator[Plan]:
    """Without several free options at once, since one opening can call for another. Then with one put off."""
    options = problem.options
    free = [
        (*where, -1)
        for where in plan.additions()
        if options.cost[where] == 0
        for _ in range(plan.added[where])
    ]
    sets = chain([tuple(free)], *(combinations(free, size) for size in range(2, len(free))))
    for changes in dict.fromkeys(islice(filter(None, sets), _MOST_SETS)):
        yield options.changed(plan, *changes)
    for stage, option, _ in dict.fromkeys(free):
        for later in range(problem.stage_count - 1, stage, -1):
            yield options.changed(plan, (stage, option, -1), (later, option, 1))
