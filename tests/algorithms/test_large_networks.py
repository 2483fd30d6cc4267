import numpy as np
import oracle
import pytest
from networks import meshed, network, random_problem
from solving import algorithm, solve

from tep_runner.algorithms.annealing.exchanges import Exchanger
from tep_runner.algorithms.annealing.tuning import Shares
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import verify
from tep_runner.experiment import outputs
from tep_runner.formats.typed_plans import read_plan
from tep_runner.models import big_m
from tep_runner.network.dc import impossibility
from tep_runner.planning.solve import Solver, snapshot
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.search import clock
from tep_runner.search.budget import SearchInterrupted, Stop
from tep_runner.search.search import Search
from tep_runner.study.flows import flows_of


def large():
    problem = meshed(220, "static_sc_resched")
    assert Evaluator(problem).analysis.intact_penalty_mw > 0
    return problem


@pytest.mark.parametrize("algo", ["anneal", "cha", "sts", "cbga", "hybrid"])
def test_each_algorithm_secures_a_large_network(monkeypatch, algo):
    result = solve(problem := large(), algo, target=1e9)
    monkeypatch.setattr("tep_runner.problem.problem._LARGE_BUS_STATES", np.inf)
    assert verify(problem, result.plan).feasible


def test_exchanges_match_brute_force(monkeypatch):
    monkeypatch.setattr(Shares, "quick_sweep_work", 1e-9)
    built = 0
    for seed in range(25):
        problem = random_problem(seed, buses=(3, 6), extra_rows=(0, 2), most_new=2)
        cheapest = oracle.cheapest_cost(problem)
        assert solve(problem, "anneal", lps=3_000).cost == pytest.approx(cheapest), seed
        built += bool(cheapest)
    assert built > 10


def test_exchanges_alone_beat_the_constructive_heuristic():
    problem = meshed(220, "static_resched", 1.6)
    exchanger = Exchanger(search := Search(Evaluator(problem), 1, Stop()))
    exchanger.founder()
    for _ in range(30):
        exchanger.offspring(search.leader, search.leader)
    assert search.best_cost < solve(problem, "cha").cost


def test_saving_along_the_way_does_not_change_the_plan():
    def saving(search):
        if not search.clock.is_verifying:
            snapshot(search, "")

    results = [
        Solver(large(), algorithm("anneal")).solve(1, Stop(lps=2_500), report)
        for report in (saving, lambda _: None)
    ]
    assert results[0].plan == results[1].plan and results[0].feasible


def test_a_plan_that_there_was_no_time_to_verify_is_kept_apart(monkeypatch, tmp_path):
    monkeypatch.setattr(clock, "_GRACE_SECONDS", 0.0)

    class Hasty(type(algorithm("cha"))):
        def run(self, search):
            search.judge(search.problem.options.fullest_plan())
            assert search.best is not None
            search.judge(search.problem.options.fullest_plan().changed((0, 0, -1)))
            raise SearchInterrupted

    problem = meshed(220, "static_sc_resched", 1.0)
    result = Solver(problem, Hasty()).solve(0, Stop())
    assert (result.status, result.plan) == ("interrupted", problem.options.fullest_plan())
    outputs.save_result(result, tmp_path, {})
    assert read_plan(problem, tmp_path / "unverified_plan.csv") == result.plan.changed((0, 0, -1))


def test_progress_before_the_first_plan_names_what_is_left():
    search = Search(Evaluator(large()), 0, Stop())
    search.judge_states(
        search.problem.empty_plan(), np.array(search.problem.states(search.problem.empty_plan()))
    )
    text = outputs.progress_text(search)
    assert "failing state(s) left" in text and " MW unserved (" in text


def test_a_state_that_no_plan_serves_ends_the_exchanges_with_a_proof(monkeypatch):
    monkeypatch.setattr(Shares, "quick_sweep_work", 1e-9)
    monkeypatch.setattr(impossibility, "_likeliest_states", lambda problem, lp: [])
    system = network([(0, [0, 80], [80, 0], [80, 0])], [(0, 1, 0.1, 1, 50, 1, 1)])
    result = solve(Problem(system, Mode(name="static_sc")), "anneal")
    assert result.status == "infeasible" and "sheds 30.000 MW" in result.reason and result.lp_count < 10


@pytest.mark.parametrize("seed", range(20))
def test_angle_bounds_do_not_depend_on_how_the_sources_are_batched(monkeypatch, seed):
    problem = random_problem(seed)
    span = big_m.angle_spans(problem, problem.normal)
    arguments = problem, np.where(problem.existing > 0, span, np.inf), span, problem.max_new > 0, lambda: None
    whole = big_m.angle_bounds(*arguments)
    monkeypatch.setattr(big_m, "_MOST_DISTANCES", problem.bus_count)
    assert np.isfinite(whole).all() and big_m.angle_bounds(*arguments) == pytest.approx(whole)


def test_the_diagram_of_a_large_network_names_what_is_built(monkeypatch, tmp_path):
    from tep_runner.study.figures import diagram

    problem, drawn = large(), []
    monkeypatch.setattr(diagram, "save", lambda figure, path: drawn.append(figure))
    plan = problem.empty_plan().changed((0, 7, 2))
    outputs.save_diagram(
        problem, checked := verify(problem, plan), flows_of(problem, checked), "mesh", tmp_path
    )
    assert [text.get_text() for text in drawn[0].axes[0].texts] == [f"{problem.system.corridor_name(7)} +2"]


def test_a_run_that_ends_before_its_first_plan_keeps_the_repairs_in_hand():
    result = solve(large(), "anneal", lps=15)
    assert result.status == "not_found" and result.nearest_plan.added.sum() >= 5


def test_ctrl_c_during_the_last_verification_keeps_the_plan():
    def report(search):
        if search.clock.is_verifying:
            raise KeyboardInterrupt

    class Fullest(type(algorithm("cha"))):
        def run(self, search):
            search.judge(search.problem.options.fullest_plan())
            search.clock._next_report = 0.0

    result = Solver(large(), Fullest()).solve(0, Stop(), report)
    assert (result.status, result.plan, result.unverified_plan) == (
        "interrupted",
        None,
        large().options.fullest_plan(),
    )


def test_exchanges_keep_the_circuits_of_a_start_that_no_failure_has_named():
    system = network([(0, [0, 50], [50, 0], [80, 0])], [(0, 1, 0.1, 0, 60, 1, 1)])
    problem = Problem(system, Mode(name="static_resched"))
    exchanger, start = (
        Exchanger(search := Search(Evaluator(problem), 0, Stop())),
        problem.options.fullest_plan(),
    )
    assert exchanger.founder(start) == start and exchanger.offspring(start, start) is None
    assert exchanger.offspring(problem.empty_plan(), problem.empty_plan()) is None and search.best == start
