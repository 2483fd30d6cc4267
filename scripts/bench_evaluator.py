"""Times the evaluator beside one warm-started HiGHS LP per state, on the same plans, with no cache.

Both sides stop at the first failing state and try the state that failed last first.
"""

import time
from contextlib import suppress

import numpy as np

from tep_runner.algorithms.hybrid import Hybrid
from tep_runner.algorithms.search import Search, SearchOver
from tep_runner.algorithms.stop import Stop
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings, Verdict
from tep_runner.experiment.display import print_table
from tep_runner.experiment.records import read_records
from tep_runner.formats.plans import read_plan
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

SAMPLE, ROUNDS = 12, 3


def seconds_per_plan(evaluator: Evaluator, plans: list[Plan]) -> tuple[float, list[bool]]:
    started = time.perf_counter()
    verdicts = [evaluator.judge(plan, 0.0).feasible for plan in plans]
    return (time.perf_counter() - started) / len(plans), verdicts


def compare(problem: Problem, plans: list[Plan], anchor: Plan | None = None) -> list[str]:
    """The best of a few alternating rounds, so that both sides meet the same noise."""
    plain, fast = (Evaluator(problem, EvaluatorSettings(path=path, cache_plans=0)) for path in ("lp", "fast"))
    if anchor is not None:
        fast.anchor(anchor)
    plain_s = fast_s = np.inf
    for _ in range(ROUNDS if len(plans) <= SAMPLE else 1):
        (one_s, expected), (other_s, verdicts) = seconds_per_plan(plain, plans), seconds_per_plan(fast, plans)
        if verdicts != expected:
            raise SystemExit("the two paths disagree")
        plain_s, fast_s = min(plain_s, one_s), min(fast_s, other_s)
    return [str(len(plans)), f"{plain_s * 1e3:.2f}", f"{fast_s * 1e3:.4f}", f"{plain_s / fast_s:,.0f}x"]


def single_moves(problem: Problem, plan: Plan) -> dict[str, list[Plan]]:
    """Random plans one circuit away from a feasible one, by verdict."""
    stages, corridors = plan.added.shape
    moved = [
        plan.changed((stage, k, 1))
        for stage in range(stages)
        for k in range(corridors)
        if problem.room(plan)[k]
    ]
    moved += [plan.changed((stage, k, -1)) for stage, k in plan.additions()]
    evaluator, by_verdict = Evaluator(problem), {"feasible": [], "infeasible": []}
    for at in np.random.default_rng(0).permutation(len(moved)):
        by_verdict["feasible" if evaluator.judge(moved[at], 0.0).feasible else "infeasible"].append(moved[at])
    return {verdict: plans[:SAMPLE] for verdict, plans in by_verdict.items()}


def visited_plans(problem: Problem) -> list[Plan]:
    """A stretch of the plans that `hybrid` judges, in its order, each once."""
    visited: dict[Plan, None] = {}

    class Recording(Evaluator):
        def judge(self, plan: Plan, cutoff_mw: float = np.inf, changed: int = 0) -> Verdict:
            visited[plan] = None
            return super().judge(plan, cutoff_mw, changed)

    with suppress(SearchOver):
        Hybrid().run(Search(Recording(problem), 0, Stop(lps=20_000)))
    return list(visited)[-2_000:]


def main() -> None:
    records, rows = {record.case: record for record in read_records()}, []
    for case in ("colombian93_multistage_sc", "northeast87_multistage_sc"):
        problem = records[case].problem()
        best = read_plan(problem, records[case].plan_file)
        for verdict, plans in single_moves(problem, best).items():
            rows.append([case, f"whole plan, {verdict}", *compare(problem, plans)])
            rows.append([case, f"one move, {verdict}", *compare(problem, plans, best)])
    for case in ("ieee24_static_sc_resched", "south46_static_sc_resched"):
        problem = records[case].problem()
        plans, evaluator = visited_plans(problem), Evaluator(problem)
        rows.append([case, "visited, all", *compare(problem, plans)])
        for verdict, feasible in (("feasible", True), ("infeasible", False)):
            chosen = [plan for plan in plans if evaluator.judge(plan, 0.0).feasible == feasible]
            rows.append([case, f"visited, {verdict}", *compare(problem, chosen)])
    print_table(["case", "plans", "count", "HiGHS ms", "evaluator ms", "ratio"], rows, left=("case", "plans"))


if __name__ == "__main__":
    main()
