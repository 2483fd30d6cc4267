"""Bringing a plan that serves its load within the budgets."""

from collections.abc import Iterator

from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant
from tep_runner.search.search import Search


def within_budgets(search: Search, plan: Plan) -> Plan:
    """Drop circuits, or move them to other stages, while that lessens the excess and serves the load."""
    problem = search.problem
    while search.evaluator.overspending(plan) > 0:
        now = _rank(problem, plan)
        trials = {trial: _rank(problem, trial) for trial in _shifted(problem, plan)}
        better = sorted((trial for trial in trials if trials[trial] < now), key=trials.__getitem__)
        if (found := next((each for each in better if search.judge(each, 0.0).feasible), None)) is None:
            break
        plan = found
    return plan


def _rank(problem: Problem, plan: Plan) -> tuple[float, float]:
    excess = problem.budgets.excess(problem.options.invested(plan)).sum()
    return significant(excess, 9), significant(problem.scaled.of(plan), 9)


def _shifted(problem: Problem, plan: Plan) -> Iterator[Plan]:
    for stage, option in plan.additions():
        moves = ([(other, option, 1)] for other in range(problem.stage_count) if other != stage)
        for elsewhere in ([], *moves):
            if problem.options.allows(
                trial := problem.options.changed(plan, (stage, option, -1), *elsewhere)
            ):
                yield trial
