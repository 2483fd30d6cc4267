"""Stored certificates, sensitivities, the power flow check and polling: what large networks rest on."""

import numpy as np
import oracle
import pytest
from networks import meshed, neighbour, network, random_plan, random_problem, wide_problem
from solving import solve

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.verification import verify
from tep_runner.models.effort import Effort
from tep_runner.models.state_lp import SheddingLp
from tep_runner.network.dc import workspace
from tep_runner.network.dc.compiled import Kernels
from tep_runner.network.dc.power_flow_check import PowerFlowCheck
from tep_runner.problem.contingencies import State
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

NO_STATES = np.zeros((0, 2), dtype=np.int64)


def pair(load_mw=100):
    """Corridor 1 takes three quarters of the flow, so its 60 MW let 80 through."""
    rows = [(0, 1, 0.1, 1, 60, 1, 2), (0, 1, 0.3, 1, 90, 1, 2)]
    return Problem(network([(0, [0, load_mw], [load_mw, 0], [300, 0])], rows), Mode(name="static_resched"))


def test_sensitivity_is_the_change_in_flow_times_its_price():
    # With 80 MW sent, one more circuit takes 3/7 or 1/5 of it. Each MW so moved lets one more through.
    problem = pair()
    _, failure = Evaluator(problem).analysis.first_failure(
        problem.empty_plan(), np.array([State(0)]), explain=True
    )
    assert failure.shed_mw == pytest.approx(20)
    assert failure.sensitivity_mw[0] == pytest.approx([80 * 3 / 7, 80 / 5])


@pytest.mark.parametrize("slots", [0, 10**6])
def test_shedding_on_a_mesh_matches_the_plain_lp(monkeypatch, slots):
    monkeypatch.setattr(workspace, "_MOST_DISPATCHED", slots)
    problem, rng = meshed(80, "static_sc_resched"), np.random.default_rng(0)
    evaluator, plan = Evaluator(problem), problem.empty_plan()
    for _ in range(4):
        plan = plan.changed(*((0, k, 1) for k in rng.choice(problem.corridor_count, 20, replace=False)))
        failing = {state: mw for state, mw in verify(problem, plan).shed_mw.items() if mw > 1e-3}
        assert failing and evaluator.failing_states(plan) == pytest.approx(failing, abs=1e-3)
    assert evaluator.effort.lp_solves == 0


@pytest.mark.parametrize("draw", [random_problem, wide_problem])
def test_a_stored_certificate_never_claims_more_than_a_plan_sheds(monkeypatch, draw):
    monkeypatch.setattr(
        "tep_runner.problem.problem._LARGE_BUS_STATES", 0
    )  # every failure leaves a certificate
    recalled = 0
    for seed in range(60):
        problem, rng = draw(seed), np.random.default_rng(seed)
        evaluator, plan = (
            Evaluator(problem, EvaluatorSettings(violation="shedding")),
            random_plan(problem, rng),
        )
        for _ in range(10):
            evaluator.judge(plan)
            plan = neighbour(problem, plan, rng)
            if failure := evaluator.analysis.first_failure(plan, NO_STATES, recall=True)[1]:
                period, outage = failure.state
                circuits = problem.options.circuits(plan)[problem.stage_of[period]]
                assert failure.shed_mw <= oracle.shedding_mw(problem, period, circuits, outage) + 1e-4, seed
                recalled += 1
    assert recalled > 50


@pytest.mark.parametrize("path", ["fast", "lp"])
def test_among_many_states_a_failing_intact_state_outweighs_any_outages(monkeypatch, path):
    monkeypatch.setattr("tep_runner.problem.problem._LARGE_BUS_STATES", 0)
    problem = Problem(pair().system, Mode(name="static_sc_resched"))
    evaluator = Evaluator(problem, EvaluatorSettings(path=path, violation="shedding"))
    nothing, one = (evaluator.judge(problem.empty_plan().changed((0, 1, n))) for n in (0, 1))
    # One more in corridor 2 serves the intact state. Its outage leaves today's network, which sheds 20 MW.
    assert (one.violation_mw, one.failing_state) == (pytest.approx(20), State(0, 1))
    assert (nothing.violation_mw, nothing.failing_state) == (pytest.approx(20 + 2 * 100), State(0))


@pytest.mark.parametrize("draw", [random_problem, wide_problem])
def test_verification_by_power_flows_agrees_with_the_plain_lp(monkeypatch, draw):
    for seed in range(80):
        problem = draw(seed)
        plan = random_plan(problem, np.random.default_rng(seed))
        plain = verify(problem, plan)
        with monkeypatch.context() as patched:
            patched.setattr("tep_runner.problem.problem._LARGE_BUSES", 0)
            quick = verify(problem, plan)
        assert quick.feasible == plain.feasible, seed
        assert quick.shed_mw == pytest.approx(plain.shed_mw, abs=problem.tolerance_mw), seed


@pytest.mark.parametrize(
    ("load_mw", "sent_mw", "shed_mw"),
    [(70, 70, 0), (100, 80, 20), (100, 81, np.inf), (70, 75, np.inf), (70, -10, np.inf)],
)
def test_the_power_flow_check_refuses_overloads_and_power_from_nowhere(load_mw, sent_mw, shed_mw):
    problem, angle_rad = pair(load_mw), np.array([[sent_mw / (1000 + 1000 / 3)], [0.0]])
    _, checked_mw = PowerFlowCheck(problem).flows_and_shedding(
        0, problem.existing, np.array([-1]), angle_rad, problem.injections.of(State(0))
    )
    assert checked_mw == pytest.approx([shed_mw], abs=1e-9)


def test_wrong_angles_from_the_kernels_change_no_verdict(monkeypatch):
    monkeypatch.setattr("tep_runner.problem.problem._LARGE_BUSES", 0)
    problem = pair()
    full_supply = np.array([[100 / (1000 + 1000 / 3)], [0.0]])
    monkeypatch.setattr(Kernels, "operating_points", lambda *state: full_supply)
    assert verify(problem, problem.empty_plan()).shed_mw == pytest.approx({State(0): 20})


class Enough(Exception):
    pass


def raising_after(calls):
    left = iter(range(calls, -1, -1))

    def poll():
        if next(left, 1) == 0:
            raise Enough

    return poll


def test_a_poll_ends_a_long_judgement_and_spoils_no_later_one():
    problem = meshed(900, "static_sc_resched", 1.0)
    evaluator, fresh = Evaluator(problem), Evaluator(problem)
    evaluator.effort.poll = raising_after(1)
    with pytest.raises(Enough):
        evaluator.judge(problem.empty_plan())
    expected = fresh.judge(problem.empty_plan())
    assert evaluator.analysis.work < fresh.analysis.work
    assert evaluator.judge(problem.empty_plan()).violation_mw == pytest.approx(expected.violation_mw)


def test_a_poll_ends_a_verification_and_a_large_lp():
    problem = meshed(900, "static_sc_resched", 1.0)
    with pytest.raises(Enough):
        verify(problem, problem.options.fullest_plan(), raising_after(3))
    lp = SheddingLp(problem, Effort(poll=raising_after(3)))
    with pytest.raises(Enough):
        lp.shedding_mw(State(0), problem.existing)
    assert lp.shedding_mw(State(0), problem.existing) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("parallel", "cost"), [(False, 0), (True, 5)])
def test_skip_radial_leaves_out_only_the_outages_that_split_the_network(parallel, cost):
    # A ring, and a spur to bus 4. With a weak second row beside it, the spur is no longer radial.
    rows = [(0, 1, 0.1, 1, 100, 9, 1), (1, 2, 0.1, 1, 100, 9, 1), (0, 2, 0.1, 1, 100, 9, 1)]
    rows += [(2, 3, 0.1, 1, 50, 5, 1), (2, 3, 0.4, int(parallel), 10, 7, 0)]
    system = network([(0, [0, 20, 0, 30], [50, 0, 0, 0], [50, 0, 0, 0])], rows)
    assert solve(Problem(system, Mode(name="static_sc")), "milp").cost == 5
    assert solve(Problem(system, Mode(name="static_sc", skip_radial=True)), "milp").cost == cost
