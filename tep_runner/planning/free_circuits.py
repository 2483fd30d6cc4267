"""Circuits that cost nothing. No search minds them, but a plan should list only those that it needs."""

from collections.abc import Callable

from tep_runner.evaluation.verification import Verification, verify
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import SearchOver
from tep_runner.search.search import Search

_LAST_DIGITS = 1e-9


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
        lean = _thinned(problem, checked.plan, passes_kernels)
        # The kernels may hold only some of the hours. Then each step is verified.
        if lean != checked.plan and not passes_verification(lean):
            _thinned(problem, checked.plan, lambda plan: passes_kernels(plan) and passes_verification(plan))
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
                trial = plan.changed((stage, corridor, -1))
                if not (problem.options.allows(trial) and passes(trial)):
                    break
                plan = trial
    return plan
