"""Bounds from structure, the first outages, and what is particular to SCIP."""

import sys
import threading
from contextlib import suppress
from importlib.metadata import version

import oracle
import pytest
from commands import result_in, runner, wait_for
from networks import bundled, network, wide_problem
from solving import SOLVERS, solve

from tep_runner import api, models
from tep_runner.algorithms.exact.first_outages import first_outages
from tep_runner.algorithms.exact.structure import raise_by_structure
from tep_runner.algorithms.milp import Milp
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.planning.solve import Solver
from tep_runner.problem.contingencies import State
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import SearchInterrupted, SearchOver, Stop
from tep_runner.search.search import Search

UNAIDED = {"start_lps": 0}


def bound_by_structure(problem, solver="highs"):
    search = Search(Evaluator(problem), 0, Stop())
    with suppress(SearchOver):
        raise_by_structure(search, Milp(solver=solver).run)
    return search.bounds.lower


def growing_load(discount, mode="multistage", **columns):
    """40 MW, and then 90. Alone, the first takes a small circuit at 5, and the second a large one at 8."""
    rows = [(0, 1, 0.2, 0, 50, 5, 3), (0, 1, 0.1, 0, 100, 8, 2)]
    periods = [(stage, [0, mw], [mw, 0], [mw, 0]) for stage, mw in enumerate((40, 90))]
    return Problem(network(periods, rows, discount, **columns), Mode(name=mode))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("problem", "bound", "optimum"),
    [
        (growing_load((1, 0.5)), 0.5 * 5 + 0.5 * 8, 7.5),
        (growing_load((1, 0.5), "multistage_sc"), 0.5 * 10 + 0.5 * 15, 12.5),
        (growing_load((1, 0.5), min_new=[0, 2]), 0.5 * 5 + 0.5 * 16, 12),
        (growing_load((1, 0.5), earliest_stage=[2, 1]), 8, 8),
        (growing_load((1, 1.2)), 8, 8),
        (growing_load((1, 0.5), "static_sc"), 8, 15),
    ],
    ids=["stages", "secure stages", "min_new", "earliest_stage", "rising discount", "without security"],
)
def test_hand_worked_bounds_from_structure(problem, bound, optimum, solver):
    assert bound_by_structure(problem, solver) == pytest.approx(bound)
    result = solve(problem, "milp", parameters={"solver": solver})
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(  # seed 62 stops SCIP between its presolve and its first node
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 8 and seed != 62)) for seed in range(200)]
)
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")  # a callback's traceback
def test_a_bound_holds_wherever_the_run_stops(seed, solver):
    problem = wide_problem(seed, buses=(3, 5), extra_rows=(0, 2), most_new=2, stages=(2, 4))
    optimum = oracle.cheapest_cost(problem)
    for lps in (2, 10, 40, 150, 1_000):
        result = solve(problem, "milp", parameters=UNAIDED | {"solver": solver}, lps=lps)
        assert result.lp_count <= lps
        if optimum is not None:
            bounds = [result.lower_bound or 0, *(point.lower_bound or 0 for point in result.trace)]
            assert result.status != "infeasible" and max(bounds) <= optimum * (1 + 1e-6)


def test_the_first_outages_are_those_that_reject_cheaper_plans():
    # Bus 2 hangs on one circuit and needs a second. Bus 3 has two already.
    rows = [(0, 1, 0.1, 1, 100, 10, 2), (0, 2, 0.1, 2, 100, 1, 2)]
    problem = Problem(network([(0, [0, 50, 50], [100, 0, 0], [100, 0, 0])], rows), Mode(name="static_sc"))
    assert first_outages(Search(Evaluator(problem), 0, Stop()), Plan([1, 0])) == {State(0, 0): 1.0}


@pytest.mark.parametrize(("solver", "needs_more_trees"), [("highs", True), ("scip", False)])
def test_scip_takes_in_outages_without_a_new_tree(solver, needs_more_trees):
    search = Search(Evaluator(bundled("garver6", "static_sc_resched", emergency_factor=1.1)), 0, Stop())
    Milp(solver=solver, start_lps=0).run(search)
    assert search.bounds.lower == pytest.approx(search.best_cost)
    assert (search.budget.iterations > 0) == needs_more_trees


def test_scip_enforces_the_voltage_law_on_more_circuits_than_its_model_has_exactly():
    # With n new circuits the weak old line takes 100 / (1 + n) MW.
    rows = [(0, 1, 0.1, 1, 15, 1, 0), (0, 1, 0.1, 0, 100, 1, 8)]
    problem = Problem(network([(0, [0, 100], [100, 0], [100, 0])], rows), Mode())
    result = solve(problem, "milp", parameters=UNAIDED | {"solver": "scip"})
    assert (result.status, result.plan) == ("optimal", Plan([0, 6]))


def test_an_interruption_ends_the_tree_and_keeps_its_bound():
    def interrupt_once_branching(search):
        if any(thread.name == "solver" for thread in threading.enumerate()) and search.bounds.lower > 600:
            raise SearchInterrupted

    solver = Solver(bundled("ieee24", "static_sc", "g3"), Milp(solver="scip"))
    result = solver.solve(0, Stop(), interrupt_once_branching)
    assert result.status == "interrupted" and 600 < result.lower_bound < 877 <= result.cost
    wait_for(lambda: all(thread.name != "solver" for thread in threading.enumerate()), 60)


def test_any_algorithm_gets_its_bound_from_scip(tmp_path):
    keys = "algo=cha", "mode=static_sc", "algo.solver=scip", "tracking.enabled=false", "study.enabled=false"
    refused = runner(tmp_path, *keys)
    assert refused.returncode == 2 and "algo.solver=scip needs algo=milp or bound.seconds" in refused.stderr
    assert runner(tmp_path, *keys, "bound.seconds=200", "hydra.run.dir=.").returncode == 0
    assert (result_in(tmp_path)["cost"], result_in(tmp_path)["lower_bound"]) == (300, pytest.approx(298))
    job = (tmp_path / "job.json").read_text()
    assert '"algo.solver": "scip"' in job and f'"version.pyscipopt": "{version("pyscipopt")}"' in job


def test_without_the_extra_scip_is_refused_and_highs_works(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    monkeypatch.delitem(sys.modules, "tep_runner.models.scip_tree", raising=False)
    monkeypatch.delattr(models, "scip_tree", raising=False)
    garver = api.load_system("garver6")
    with pytest.raises(InputError, match=r"pip install 'tep-runner\[scip\]'"):
        api.solve(garver, algo="milp", algo_options={"solver": "scip"})
    assert api.solve(garver, algo="milp").status == "optimal"
