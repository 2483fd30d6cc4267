"""Times the evaluator beside one warm-started HiGHS LP per state, on the same plans, with no cache.

Both sides stop at the first failing state and try the state that failed last first.
"""

import time
from contextlib import suppress

import numpy as np

from tep_runner.algorithms.hybrid import Hybrid
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings, Verdict
from tep_runner.experiment.display import print_table
from tep_runner.experiment.records import read_records
from tep_runner.formats.typed_plans import read_plan
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import SearchOver, Stop
from tep_runner.search.search import Search

SAMPLE, CHUNK = 200, 10


def seconds_per_plan(evaluator: Evaluator, plans: list[Plan]) -> tuple[float, list[bool]]:
    started = time.perf_counter()
    verdicts = [evaluator.judge(plan, 0.0).feasible for plan in plans]
    return (time.perf_counter() - started) / len(plans), verdicts


def compare(problem: Problem, plans: list[Plan], anchors: dict[str, Plan | None]) -> list[list[str]]:
    """A row for each anchor. The two sides take turns every few plans, so that both meet the same noise."""
    plain = Evaluator(problem, EvaluatorSettings(path="lp", cache_plans=0))
    fast = {name: Evaluator(problem, EvaluatorSettings(cache_plans=0)) for name in anchors}
    for name, anchor in anchors.items():
        if anchor is not None:
            fast[name].analysis.set_base(anchor)
    plain_s = []
    fast_s: dict[str, list[float]] = {name: [] for name in anchors}
    for first in range(0, len(plans), CHUNK):
        chunk = plans[first : first + CHUNK]
        seconds, expected = seconds_per_plan(plain, chunk)
        plain_s += [seconds] * len(chunk)
        for name, evaluator in fast.items():
            # Other plans refill the processor's caches, which HiGHS has just taken over.
            seconds_per_plan(evaluator, plans[first - CHUNK : first] or plans[-CHUNK:])
            seconds, verdicts = seconds_per_plan(evaluator, chunk)
            if verdicts != expected:
                raise SystemExit("the two paths disagree")
            fast_s[name] += [seconds] * len(chunk)
    plain_ms = 1e3 * np.mean(plain_s)
    return [
        [name, str(len(plans)), f"{plain_ms:.2f}", f"{ms:.4f}", f"{plain_ms / ms:,.0f}x"]
        for name, ms in ((name, 1e3 * np.mean(seconds)) for name, seconds in fast_s.items())
    ]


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
    evaluator = Evaluator(problem)
    by_verdict: dict[str, list[Plan]] = {"feasible": [], "infeasible": []}
    for at in np.random.default_rng(0).permutation(len(moved)):
        by_verdict["feasible" if evaluator.judge(moved[at], 0.0).feasible else "infeasible"].append(moved[at])
    # HiGHS solves every state of a feasible plan, so few give a steady time. Failing ones vary widely.
    return {
        "feasible": by_verdict["feasible"][: SAMPLE // 4],
        "infeasible": by_verdict["infeasible"][:SAMPLE],
    }


def visited_plans(problem: Problem) -> list[Plan]:
    """A stretch of the plans that `hybrid` judges without its tabu phase, in its order, each once."""
    visited: dict[Plan, None] = {}

    class Recording(Evaluator):
        def judge(self, plan: Plan, cutoff_mw: float = np.inf, changed: int = 0) -> Verdict:
            visited[plan] = None
            return super().judge(plan, cutoff_mw, changed)

    with suppress(SearchOver):
        Hybrid(swaps=0).run(Search(Recording(problem), 0, Stop(lps=20_000)))
    return list(visited)[-2_000:]


def main() -> None:
    records, rows = {record.case: record for record in read_records()}, []
    for case in ("colombian93_multistage_sc", "northeast87_multistage_sc"):
        problem = records[case].problem()
        best = read_plan(problem, records[case].plan_file)
        for verdict, plans in single_moves(problem, best).items():
            anchors = {f"whole plan, {verdict}": None, f"one move, {verdict}": best}
            rows += [[case, *row] for row in compare(problem, plans, anchors)]
    for case in ("ieee24_static_sc_resched", "south46_static_sc_resched"):
        problem = records[case].problem()
        plans, evaluator = visited_plans(problem), Evaluator(problem)
        for verdict, feasible in (("feasible", True), ("infeasible", False)):
            chosen = [plan for plan in plans if evaluator.judge(plan, 0.0).feasible == feasible]
            rows += [[case, *row] for row in compare(problem, chosen, {f"visited, {verdict}": None})]
    print_table(["case", "plans", "count", "HiGHS ms", "evaluator ms", "ratio"], rows, left=("case", "plans"))


if __name__ == "__main__":
    main()
