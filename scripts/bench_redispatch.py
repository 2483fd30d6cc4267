"""Times the evaluator beside release 0.1's, on the plans that a search visits in large networks.

python scripts/bench_redispatch.py                           two generated networks
python scripts/bench_redispatch.py CASE.m SCALE MODE ...     MATPOWER cases, with duplicate candidates

Both say whether each plan is feasible in all its states, in the search's order and with no cache. Each
runs in a process of its own, and they take turns every few plans, so that both meet the same noise.
The last column is what the search itself spent on a plan, judging only the states that it can break.
"""

import io
import logging
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from generated_case import generated_case

# Only names that the release has too, as it runs this file as well.
from tep_runner.algorithms.anneal import Anneal
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.experiment.display import print_table
from tep_runner.formats.systems import SystemSettings
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.search import Search, SearchOver
from tep_runner.search.stop import Stop

RELEASE, ROOT = "67b1823", Path(__file__).parents[1]
SEARCH_LPS, STRETCH, CHUNK, MOST_SECONDS = 8_000, 2_000, 10, 40


def problem_of(path: str, scale: str, mode: str) -> Problem:
    system = SystemSettings(path=path, candidates="duplicate", scale=float(scale)).load()
    return Problem(system, Mode(name=mode))


def visited_plans(problem: Problem) -> tuple[list[np.ndarray], list[float]]:
    """The last stretch of the plans that `anneal` judges one by one, and the seconds that each took it."""
    seconds: dict[Plan, float] = {}

    class Recording(Search):
        def judge_states(self, plan: Plan, *arguments: Any, **options: Any) -> Any:
            started = time.perf_counter()
            answer = super().judge_states(plan, *arguments, **options)
            seconds[plan] = seconds.get(plan, 0.0) + time.perf_counter() - started
            return answer

    evaluator = Evaluator(problem)
    Anneal().compile(evaluator)
    with suppress(SearchOver):
        Anneal().run(Recording(evaluator, 0, Stop(lps=SEARCH_LPS)))
    return [plan.added for plan in seconds][-STRETCH:], list(seconds.values())[-STRETCH:]


def serve(*case: str) -> None:
    """Answer each list of plans on standard input with the seconds that it took and its verdicts."""
    evaluator = Evaluator(problem_of(*case), EvaluatorSettings(cache_plans=0))
    with suppress(EOFError):
        while True:
            plans = [Plan(added) for added in pickle.load(sys.stdin.buffer)]
            started = time.perf_counter()
            verdicts = [evaluator.judge(plan, 0.0).feasible for plan in plans]
            pickle.dump((time.perf_counter() - started, verdicts), sys.stdout.buffer)
            sys.stdout.flush()


def compare(release: Path, *case: str) -> list[str]:
    (plans, searched), seconds = visited_plans(problem_of(*case)), np.zeros(2)
    verdicts: list[bool] = []
    command, pipe = [sys.executable, __file__, "serve", *case], subprocess.PIPE
    sides = [
        subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(code)}, stdin=pipe, stdout=pipe)
        for code in (release, ROOT)
    ]
    for first in range(0, len(plans), CHUNK):
        answers = []
        for side in sides:
            assert side.stdin and side.stdout
            pickle.dump(plans[first : first + CHUNK], side.stdin)
            side.stdin.flush()
            answers.append(pickle.load(side.stdout))
        if answers[0][1] != answers[1][1]:
            raise SystemExit("the two evaluators disagree")
        if first > 0:  # the first plans find no dispatch stored
            seconds, verdicts = seconds + [answer[0] for answer in answers], verdicts + answers[0][1]
        if seconds.sum() > MOST_SECONDS:
            break
    for side in sides:
        side.communicate()
    then_ms, now_ms = 1e3 * seconds / len(verdicts)
    name, counts = f"{Path(case[0]).stem} x{case[1]} {case[2]}", [str(len(verdicts)), str(sum(verdicts))]
    sides_ms = now_ms, 1e3 * np.mean(searched)
    return [name, *counts, f"{then_ms:.1f}", *(f"{ms:.2f} ({then_ms / ms:,.0f}x)" for ms in sides_ms)]


def main(*arguments: str) -> None:
    logging.disable(logging.WARNING)
    if arguments[:1] == ("serve",):
        return serve(*arguments[1:])
    # A lasting folder, so that the release's kernels are compiled once.
    release = ROOT / "outputs" / f"release-{RELEASE}"
    if not release.exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True
        ).stdout
        tarfile.open(fileobj=io.BytesIO(archive)).extractall(release, filter="data")  # noqa: SIM115
    with tempfile.TemporaryDirectory() as scratch:
        cases = [arguments[at : at + 3] for at in range(0, len(arguments), 3)] or [
            (generated_case(1_500, Path(scratch)), "1.4", "static_resched"),
            (generated_case(500, Path(scratch)), "1.1", "static_sc_resched"),
        ]
        rows = [compare(release, *case) for case in cases]
    print_table(
        ["case", "plans", "feasible", "release ms", "all states ms", "as searched ms"], rows, left=("case",)
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
