"""How much sooner two workers are than one. The two take turns, so that a noisy machine slows both alike.

python scripts/bench_workers.py search
python scripts/bench_workers.py verify RUN_FOLDER

search times `anneal` until it is within 1% of the record. verify times the verification of a run's plan.
"""

import logging
import sys
import time
from pathlib import Path
from statistics import geometric_mean

from tep_runner import load_system
from tep_runner.algorithms.anneal import Anneal
from tep_runner.evaluation.verification import verify
from tep_runner.experiment import run_folder
from tep_runner.experiment.records import record_for
from tep_runner.experiment.stored_run import stored_settings
from tep_runner.formats.systems import SystemSettings
from tep_runner.formats.typed_plans import read_plan
from tep_runner.planning.posing import make_problem
from tep_runner.planning.solve import Solver
from tep_runner.problem.mode import Mode
from tep_runner.search.budget import Stop

CASES = [
    ("colombian93", "multistage_sc"),
    ("northeast87", "static"),
    ("northeast87", "static_sc"),
    ("northeast87", "multistage"),
]
SEEDS, LPS = range(1101, 1117), 4_000_000


def search() -> None:
    """The verification is not timed. A run that misses the target counts with its whole time."""
    ratios = []
    for system, mode in CASES:
        problem = make_problem(load_system(system), Mode(name=mode))
        record, seconds = record_for(problem), {1: list[float](), 2: list[float]()}
        assert record is not None
        for seed in SEEDS:
            for workers, times in seconds.items():
                stop = Stop(lps=LPS, target=1.01 * record.cost)
                result = Solver(problem, Anneal(), workers=workers).solve(seed, stop)
                has_reached = result.reason == "target"
                times.append((has_reached and result.seconds_to_best) or result.seconds)
        one, two = map(geometric_mean, seconds.values())
        ratios.append(one / two)
        print(f"{system} {mode}: {one:.1f} s against {two:.1f} s, {one / two:.2f} times sooner", flush=True)
    print(f"All: {geometric_mean(ratios):.2f} times sooner")


def verification(folder: Path) -> None:
    system, mode = stored_settings(folder)
    problem = make_problem(SystemSettings.parse(system).load(), Mode.parse(mode))
    plan, seconds = read_plan(problem, folder / run_folder.PLAN), {1: 0.0, 2: 0.0}
    verify(problem, plan, workers=2)  # which may compile
    for workers in (1, 2, 2, 1):
        started = time.perf_counter()
        checked = verify(problem, plan, workers=workers)
        seconds[workers] += (taken := time.perf_counter() - started)
        print(f"{workers} worker(s): {taken:.1f} s, feasible {checked.feasible}, cost {checked.cost:.6f}")
    print(f"{seconds[1] / seconds[2]:.2f} times sooner")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    search() if sys.argv[1] == "search" else verification(Path(sys.argv[2]))
