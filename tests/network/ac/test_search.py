"""Searching in AC."""

import sys
from itertools import product

import numpy as np
import pytest
from ac_cases import ac_problem, from_case, random_case, two_buses
from commands import result_in, run, runner
from solving import ALGORITHMS, solve

import tep_runner as tep
from tep_runner.evaluation.verification import verify
from tep_runner.network.ac.dc_fit import fitted_dc
from tep_runner.network.ac.verifier import AcVerifier
from tep_runner.network.dc.model import DcModel
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan

AC = {"network": "ac"}
SEARCHES = [name for name in ALGORITHMS if name != "milp"]


@pytest.mark.parametrize(
    ("system", "mode", "shunt_cost", "cost"),
    [
        ("garver6_ac", "static_resched", None, 160),
        ("garver6_ac", "static_resched", 0.0, 110),
        ("garver6_ac", "static_sc_resched", None, 240),
        ("garver6_ac", "static_sc_resched", 0.0, 160),
        ("ieee24_ac", "static_resched", None, 86),
        ("ieee24_ac", "static_resched", 0.0, 70),
    ],
)
def test_anneal_reaches_the_best_known_costs(system, mode, shunt_cost, cost):
    result = solve(ac_problem(system, mode, shunt_cost=shunt_cost), "anneal", target=float(cost))
    assert (result.status, result.cost, result.lower_bound) == ("feasible", cost, None)


@pytest.mark.parametrize("algo", SEARCHES)
def test_each_algorithm_mends_what_dc_misses(tmp_path, algo):
    """A circuit carries 59.3 MW, whatever its rating: 150 MW take three, and a fourth for N-1."""
    buses = "bus,stage,scenario,load_mw,v_min_pu,v_max_pu / " + " / ".join(
        f"1,{period},0,1,1 / 2,{period},{mw},,"
        for period, mw in (("1,low", 20), ("1,high", 100), ("2,high", 150))
    )
    system = two_buses(
        tmp_path, corridor="0,0.5,1,999,10,5", buses=buses, stages="stage,discount_factor / 1,1 / 2,0.5"
    )
    assert solve(ac_problem(system, "multistage_sc_resched"), algo, stall=2).plan.added.tolist() == [[2], [1]]


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 60))]
)
def test_anneal_matches_brute_force(tmp_path, seed):
    mode = ("static_resched", "static", "static_sc_resched")[seed % 3]
    options = [{}, {"objective": "total"}, {"shunt_cost": 0.0}, {}][seed % 4 * (mode != "static")]
    case = random_case(seed)
    problem = ac_problem(from_case(tmp_path, case, cost_unit=1e3 * case["bus"][:, 2].sum()), mode, **options)
    checks = (verify(problem, Plan([0] * 6 + list(new))) for new in product((0, 1), repeat=4))
    least = min((each.cost for each in checks if each.feasible), default=None)
    assert solve(problem, "anneal").cost == (least and pytest.approx(least, rel=1e-5))


def test_one_seed_gives_one_plan_within_its_budget():
    first, second = (solve(ac_problem("ieee24_ac"), "anneal", seed=3, lps=300) for _ in range(2))
    assert (first.plan, first.lp_count_to_best, first.lp_solves) == (
        second.plan,
        second.lp_count_to_best,
        second.lp_solves,
    )
    assert (first.lp_count, first.reason) == (300, "lps")


def test_the_fitted_dc_model_has_the_flows_of_its_point(tmp_path):
    problem = ac_problem(from_case(tmp_path, random_case(1)))
    states = AcVerifier(problem, plan := problem.options.fullest_plan())
    point = states.operated(State(0)).checked
    fitted = fitted_dc(states.solver.network, point, 1.0, problem.options.least_built[-1])
    held = fitted.injections.of(State(0))._replace(generation_mw=point.generation_mva.real.clip(min=0))
    flow_mw = DcModel(fitted).verifier(plan).operation(State(0), held).flow_mw
    assert flow_mw == pytest.approx(
        (point.from_mva - point.to_mva).real / 2, abs=1e-4 * np.abs(flow_mw).max()
    )


def test_only_a_proof_gives_infeasible(tmp_path):
    assert solve(ac_problem(two_buses(tmp_path, 501)), "anneal").status == "infeasible"
    result = solve(ac_problem(two_buses(tmp_path, 200)), "anneal", stall=2)
    assert result.status == "not_found" and "voltage at its minimum at bus 2" in result.nearest_miss


def test_a_users_algorithm_searches_in_ac(tmp_path):
    class Greedy(tep.Algorithm):
        def run(self, search):
            plan = search.problem.empty_plan()
            while not search.judge(plan).feasible:
                plan = plan.changed((0, 0, 1))

    solution = tep.solve(two_buses(tmp_path, 150), "static_resched", Greedy(), mode_options=AC)
    assert (solution.cost, solution.lp_count, solution.shunts) == (20, 3, None)


def test_the_study_shows_voltages_losses_and_reasons(tmp_path):
    """A resistance of 0.1 p.u. passes 30 MW at v (1 - v) = 0.03, and 47.5 MW at 0.95 p.u."""
    system, plan = two_buses(tmp_path, 60, corridor="0.1,1e-6,1,Inf,10,2"), tmp_path / "plan.txt"
    plan.write_text("from_bus,to_bus,added\n1,2,1\n")
    study, voltage_pu = tep.study_plan(system, plan, "static_resched", mode_options=AC), 0.5 + np.sqrt(0.22)
    assert study.voltages.voltage_pu.tolist() == pytest.approx([1, voltage_pu], abs=1e-5)
    assert study.flows.loss_mw[0] == pytest.approx(60 / voltage_pu - 60, abs=1e-4)
    assert (
        study.flows.flow_mw[0]
        == pytest.approx(study.dispatch.generation_mw.sum())
        == 60 + study.flows.loss_mw[0]
    )
    assert study.dispatch.price.tolist() == pytest.approx([10, 10 / (2 * voltage_pu - 1)], rel=1e-4)
    assert study.reasons.shed_mw[0] == pytest.approx(12.5, abs=1e-3)
    assert study.headroom_percent == pytest.approx(100 * (95 / 60 - 1), abs=0.02)


@pytest.mark.parametrize(
    ("options", "algo", "message"),
    [
        (AC, "milp", "algo=milp cannot go with mode.network=ac"),
        (AC | {"max_redispatch": 0.1}, "anneal", "max_redispatch cannot go with network=ac"),
        ({"shunt_cost": 1}, "anneal", "shunt_cost needs network=ac"),
        (AC | {"shunt_max_mvar": 1}, "anneal", "shunt_max_mvar needs a shunt_cost"),
    ],
)
def test_what_cannot_work_is_refused(options, algo, message):
    with pytest.raises(tep.InputError, match=message):
        tep.solve(tep.load_system("garver6_ac"), "static_sc_resched", algo, mode_options=options)


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pounce", None)
    with pytest.raises(tep.InputError, match=r"pip install 'tep-runner\[ac\]'"):
        tep.solve(tep.load_system("garver6_ac"), mode_options=AC)


def test_a_run_and_a_check_from_the_command_line(tmp_path):
    keys = "system=garver6_ac", "mode=static_resched", "mode.network=ac"
    refused = runner(tmp_path, *keys, "bound.seconds=1")
    assert refused.returncode == 2 and "bound.seconds cannot go with mode.network=ac" in refused.stderr
    done = runner(
        tmp_path, *keys, "mode.shunt_cost=0", "stop.target=110", "tracking.enabled=false", "hydra.run.dir=run"
    )
    assert "equals the best known cost" in done.stdout and result_in(tmp_path / "run")["status"] == "feasible"
    assert all(
        (tmp_path / "run" / name).read_text().count("\n") > 1 for name in ("shunts.csv", "voltages.csv")
    )
    checked = run(tmp_path, "-m", "tep_runner.check", "plan=run", "mode.shunt_cost=null")
    assert (
        checked.returncode == 1
        and "voltage at its minimum" in checked.stdout
        and "infeasible" not in checked.stdout
    )


def test_the_nearest_miss_leaves_out_a_circuit_that_does_harm(tmp_path):
    corridors = "from,to,reactance_pu,existing,rating_mw,cost,max_new / 1,2,0.5,1,999,9,1 / 1,2,0.05,0,1,1,1"
    result = solve(ac_problem(two_buses(tmp_path, 130, corridors=corridors)), "anneal", stall=3)
    assert result.nearest_plan.added.tolist() == [[1, 0]]
