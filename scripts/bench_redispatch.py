"""Times the evaluator beside release 0.1's, on the plans that a search visits in large networks.

python scripts/bench_redispatch.py                           two generated networks
python scripts/bench_redispatch.py CASE.m SCALE MODE ...     MATPOWER cases, with duplicate candidates

Both say whether each plan is feasible in all its states, in the search's order and with no cache. Each
runs in a process of its own, and they take turns every few plans, so that both meet the same noise.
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

import numpy as np

# Only names that the release has too, as it runs this file as well.
from tep_runner.algorithms.anneal import Anneal
from tep_runner.algorithms.search import Search, SearchOver
from tep_runner.algorithms.stop import Stop
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.experiment.display import print_table
from tep_runner.formats.systems import SystemSettings
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

RELEASE, ROOT = "67b1823", Path(__file__).parents[1]
SEARCH_LPS, STRETCH, CHUNK, MOST_SECONDS = 8_000, 2_000, 10, 40


def problem_of(path: str, scale: str, mode: str) -> Problem:
    system = SystemSettings(path=path, candidates="duplicate", scale=float(scale)).load()
    return Problem(system, Mode(name=mode))


def generated_case(buses: int, folder: Path) -> str:
    """Buses at random places, joined to their nearest, and rated a little above the flows of one dispatch."""
    rng = np.random.default_rng(buses)
    places = rng.random((buses, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    pairs = {(int(distance[bus, :bus].argmin()), bus) for bus in range(1, buses)}
    pairs |= {tuple(sorted((bus, int(np.argsort(distance[bus])[2])))) for bus in range(buses)}
    start, end = np.array(sorted(pairs)).T
    reactance, load = 0.005 + distance[start, end] / 2, rng.uniform(0, 80, buses) * (rng.random(buses) < 0.6)
    share = rng.lognormal(0, 1, buses) * (rng.random(buses) < 0.2)
    output = share / share.sum() * load.sum()
    incidence = np.eye(buses)[start] - np.eye(buses)[end]
    angle = np.linalg.lstsq(incidence.T / reactance @ incidence, output - load)[0]
    rating = 30 + np.abs(incidence @ angle / reactance) * rng.uniform(1, 1.6, len(start))
    matrices = {
        "bus": [(bus + 1, 1, load[bus], 0, 0) for bus in range(buses)],
        "gen": [(bus + 1, mw, 0, 0, 0, 1, 100, 1, 1.5 * mw, 0) for bus, mw in enumerate(output) if mw],
        "branch": [
            (one + 1, other + 1, 0, x, 0, mw, mw, mw, 0, 0, 1)
            for one, other, x, mw in zip(start, end, reactance, rating, strict=True)
        ],
    }
    path, text = folder / f"generated{buses}.m", "mpc.baseMVA = 100;\n"
    for name, rows in matrices.items():
        text += f"mpc.{name} = [" + ";\n".join(" ".join(map(str, row)) for row in rows) + "];\n"
    path.write_text(text)
    return str(path)


def visited_plans(problem: Problem) -> list[np.ndarray]:
    """The last stretch of the plans that `anneal` judges one by one, each once."""
    visited = {}

    class Recording(Search):
        def judge_states(self, plan, *arguments, **options):
            visited[plan] = None
            return super().judge_states(plan, *arguments, **options)

    with suppress(SearchOver):
        Anneal().run(Recording(Evaluator(problem), 0, Stop(lps=SEARCH_LPS)))
    return [plan.added for plan in visited][-STRETCH:]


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
    plans, seconds, verdicts = visited_plans(problem_of(*case)), np.zeros(2), []
    command, pipes = (
        [sys.executable, __file__, "serve", *case],
        dict.fromkeys(("stdin", "stdout"), subprocess.PIPE),
    )
    sides = [
        subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(code)}, **pipes)
        for code in (release, ROOT)
    ]
    for first in range(0, len(plans), CHUNK):
        answers = []
        for side in sides:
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
    return [name, *counts, f"{then_ms:.1f}", f"{now_ms:.2f}", f"{then_ms / now_ms:.0f}x"]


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
    print_table(["case", "plans", "feasible", "release ms", "today ms", "ratio"], rows, left=("case",))


if __name__ == "__main__":
    main(*sys.argv[1:])
