"""Times `algo=milp` to a proof, with each solver and its annealing start, beside the plain big-M model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

from plain_model import PlainResult, solve_plain

from tep_runner.algorithms.milp import Milp
from tep_runner.experiment.display import print_table
from tep_runner.experiment.records import read_records
from tep_runner.formats.systems import SystemSettings
from tep_runner.models.branching import SolverName
from tep_runner.planning.result import Result
from tep_runner.planning.solve import Solver
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import Stop, reaches

SECONDS = 300


def garver_in_stages() -> Problem:
    garver = SystemSettings(name="garver6").load()
    periods = tuple(
        replace(garver.scaled(share).periods[0], stage=stage) for stage, share in enumerate((0.6, 0.8, 1.0))
    )
    system = replace(garver, periods=periods, discount_factors=(1.0, 0.729, 0.478))
    return Problem(system, Mode(name="multistage_sc"))


def cases() -> Iterator[tuple[str, Problem, bool]]:
    """Also whether the plain model is small enough to run."""
    for record in read_records():
        if record.upgrades or record.double_outages:  # which the plain model lacks
            continue
        if record.system == "garver6" or (
            record.system in ("ieee24", "south46") and "_sc" not in record.mode
        ):
            yield record.case, record.problem(), True
        elif record.case == "ieee24_static_sc_resched":
            yield record.case, record.problem(), False
    yield "garver6_in_three_stages_sc", garver_in_stages(), False


def main() -> None:
    rows = []
    for name, problem, has_plain in cases():
        plain = solve_plain(problem, SECONDS) if has_plain else None
        results = [
            Solver(problem, Milp(solver=solver)).solve(0, Stop(seconds=SECONDS))
            for solver in get_args(SolverName)
        ]
        runs: Sequence[Result | PlainResult] = [*results, plain] if plain else results
        least = min(each.lower_bound or 0.0 for each in runs)
        is_proved = all(each.cost is not None and reaches(each.cost, least) for each in runs)
        if not is_proved or any(each.status != "optimal" for each in results):
            raise SystemExit(f"{name}: {results} against {plain}")
        highs_s, scip_s = (each.seconds for each in results)
        rows.append(
            [name, least, plain.seconds if plain else "", highs_s, scip_s, f"{highs_s / scip_s:.1f}x"]
        )
    print_table(["case", "optimum", "plain s", "HiGHS s", "SCIP s", "HiGHS / SCIP"], rows, left=("case",))


if __name__ == "__main__":
    main()
