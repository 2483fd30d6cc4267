"""Nothing that the plain LP has not passed may prune or prove."""

from contextlib import suppress
from itertools import product

import numpy as np
import oracle
import pytest
from networks import bundled, failing_input, network, plan_of
from solving import ALGORITHMS, SOLVERS, solve

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.models.expansion import ExpansionModel
from tep_runner.models.program import Term
from tep_runner.network.dc.analysis import DcAnalysis
from tep_runner.planning.solve import Solver
from tep_runner.problem.contingencies import State
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search import incumbents
from tep_runner.search.budget import SearchOver, Stop
from tep_runner.search.search import Search

UNAIDED = {"start_lps": 0}


@pytest.fixture(params=["at once", "when needed"])
def verifying(request, monkeypatch):
    """Large problems cannot afford to verify each leader as it comes."""
    if request.param == "when needed":
        monkeypatch.setattr(incumbents, "_FIRST_ALLOWANCE", -1e9)


@pytest.fixture
def misjudge(monkeypatch):
    """Make the kernels' verdict wrong on the plans that a condition picks."""

    def install(is_picked, verdict):
        honest = DcAnalysis._by_kernels
        monkeypatch.setattr(
            DcAnalysis,
            "_by_kernels",
            lambda self, plan, *rest: verdict if is_picked(plan) else honest(self, plan, *rest),
        )

    return install


def two_routes():
    """90 MW need two circuits of cost 5, or one of 12. One of 5 is not enough."""
    rows = [(0, 1, 0.1, 0, 50, 5, 2), (0, 1, 0.1, 0, 100, 12, 1)]
    return Problem(network([(0, [0, 90], [90, 0], [90, 0])], rows), Mode())


class Exhaustive(Algorithm):
    def run(self, search):
        for plan in map(Plan, product(range(3), range(2))):
            if search.problem.cost(plan) < search.best_cost:
                search.judge(plan)
        search.raise_bound(search.best_cost)


@pytest.mark.parametrize("algo", ["milp", "anneal"])
@pytest.mark.parametrize("seed", range(3))
def test_removing_a_bridge_never_passes_for_feasible(algo, seed, caplog):
    assert solve(failing_input("drifting_anchor", "static_sc"), algo, seed).cost == 29
    assert "fails the plain LP" not in caplog.text


def test_an_algorithm_may_prune_with_the_best_cost(verifying, misjudge):
    misjudge(Plan([1, 0]).__eq__, (0.0, None))
    result = Solver(two_routes(), Exhaustive()).solve(0, Stop())
    assert (result.status, result.cost) == ("optimal", 10)


def test_a_false_leader_blocks_no_plan_and_leaves_no_trace(verifying, misjudge):
    misjudge(Plan([1, 0]).__eq__, (0.0, None))
    search = Search(Evaluator(two_routes()), 0, Stop())
    for added in ([2, 1], [1, 0], [0, 1], [2, 0]):
        search.judge(Plan(added))
    assert search.best == Plan([2, 0]) and not search.judge(Plan([1, 0])).feasible
    assert [(point.lp_count, point.cost) for point in search.bounds.trace()] == [(1, 22), (3, 12), (4, 10)]


@pytest.mark.parametrize("algo", sorted(set(ALGORITHMS) - {"cha"}))
def test_a_false_plan_does_not_meet_the_target(algo, verifying, misjudge):
    problem = bundled("garver6", "static")
    misjudge(lambda plan: problem.cost(plan) < 200, (0.0, None))
    assert solve(problem, algo, target=200).cost == 200


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_false_start_does_not_cap_the_bound(verifying, misjudge, solver):
    problem = bundled("garver6", "static")
    start = plan_of(problem, n2_6=4)
    misjudge(start.__eq__, (0.0, None))
    result = solve(problem, "milp", parameters=UNAIDED | {"solver": solver}, start=start)
    assert (result.status, result.cost, result.lower_bound) == ("optimal", 200, pytest.approx(200))


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_optimum_is_not_forbidden_on_the_evaluators_word(misjudge, solver):
    misjudge(Plan([2, 0]).__eq__, (7.0, State(0)))
    result = solve(two_routes(), "milp", parameters=UNAIDED | {"solver": solver})
    assert (result.status, result.cost) == ("optimal", 10)


@pytest.mark.parametrize("start", [None, Plan([0, 1])])
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_model_that_rules_out_a_verified_plan_proves_nothing(monkeypatch, start, solver):
    add_state = ExpansionModel.add_state

    def add_too_much(model, state):
        add_state(model, state)
        model.program.add_rows(0.0, 0.0, Term(1.0, model.investment.binaries))

    monkeypatch.setattr(ExpansionModel, "add_state", add_too_much)
    result = solve(two_routes(), "milp", parameters=UNAIDED | {"solver": solver}, start=start)
    assert result.status == "feasible" and not result.lower_bound


def test_a_bound_above_a_verified_plan_is_withdrawn():
    search = Search(Evaluator(two_routes()), 0, Stop())
    search.raise_bound(12.0)
    with suppress(SearchOver):
        search.judge(Plan([2, 0]))
    assert search.bounds.is_refuted() and search.bounds.lower is None


@pytest.mark.parametrize("model", ["disjunctive", "hybrid", "transportation"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_an_outage_that_a_plan_escapes_rules_nothing_out(model, solver):
    problem = failing_input("angle_range", "static_sc", outages=(2,))
    result = solve(problem, "milp", parameters=UNAIDED | {"model": model, "solver": solver})
    assert (result.status, result.plan) == ("optimal", Plan([0, 0, 1]))
    assert oracle.is_feasible(problem, result.plan) and np.isclose(result.lower_bound, 9)
