"""The study's tables against an independent LP, a plain power flow and hand-worked cases."""

from dataclasses import replace
from itertools import product

import numpy as np
import oracle
import pandas as pd
import pytest
from networks import DATA, bundled, meshed, network, random_plan, random_problem
from operation import objective, random_operation
from solving import solve

import tep_runner as tep
from tep_runner.evaluation.verification import verify
from tep_runner.network.dc import operator
from tep_runner.planning.alternatives import Alternatives
from tep_runner.problem.generators import Generators
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.profiles import Profiles
from tep_runner.search.budget import Stop
from tep_runner.study.alternatives import alternatives_table
from tep_runner.study.study import study


def studied(problem, plan, seconds=None):
    findings = study(problem, verify(problem, plan), seconds)
    tables = findings.tables()
    return findings, {
        name: pd.DataFrame(list(table.rows), columns=table.columns) for name, table in tables.items()
    }


def shedding_by_state(problem, plan):
    circuits = problem.options.circuits(plan)
    return {
        state: oracle.shedding_mw(
            problem, state.period, circuits[problem.stage_of[state.period]], state.contingency
        )
        for state in problem.states(plan)
    }


def test_reasons_and_shedding_agree_with_an_independent_lp():
    reasons = failures = 0
    for seed in range(25):
        problem = random_problem(seed, buses=(3, 6), extra_rows=(0, 3), most_new=2)
        plan = random_plan(problem, np.random.default_rng(seed))
        (findings, tables), floor_mw = studied(problem, plan), problem.tolerance_mw
        assert [
            (row.stage - 1, row.corridor - 1) for row in tables["reasons"].itertuples()
        ] == plan.additions()
        for row in tables["reasons"][:3].itertuples():
            shed_mw = shedding_by_state(problem, plan.changed((row.stage - 1, row.corridor - 1, -1)))
            worst_mw = max(shed_mw.values())
            if worst_mw < np.inf:
                assert row.shed_mw == pytest.approx(worst_mw * (worst_mw > floor_mw), abs=1e-3), seed
                named = [mw for state, mw in shed_mw.items() if problem.describe(state) == row.state]
                assert worst_mw <= floor_mw or max(named) == pytest.approx(worst_mw, abs=1e-3), seed
                reasons += worst_mw > floor_mw
        expected = pd.Series(0.0, index=[])
        for state, mw in shedding_by_state(problem, plan).items():
            if mw > floor_mw:
                expected[problem.describe(state)] = expected.get(problem.describe(state), 0.0) + mw
        assert ("shedding" in tables) == (len(expected) > 0) != findings.checked.feasible
        if 0 < expected.sum() < np.inf:
            listed = tables["shedding"].groupby("state").shed_mw.sum()
            assert listed.to_dict() == pytest.approx(expected.to_dict(), abs=1e-3), seed
            failures += 1
    assert reasons > 15 and failures > 5


def power_flow_mw(problem, circuits, injection_mw):
    incidence = np.eye(problem.bus_count)[problem.from_bus] - np.eye(problem.bus_count)[problem.to_bus]
    weight = circuits * 100 / problem.system.corridors.reactance_pu
    return weight * (incidence @ np.linalg.lstsq(incidence.T * weight @ incidence, injection_mw)[0])


@pytest.mark.parametrize("most_lp_flows", [10_000, 0], ids=["by HiGHS", "by the kernels"])
def test_flows_under_a_fixed_dispatch_are_the_power_flows(monkeypatch, most_lp_flows):
    monkeypatch.setattr(operator, "_MOST_LP_FLOWS", most_lp_flows)
    problem = bundled("garver6", "static_sc", emergency_factor=1.1)
    plan, lines, (period,) = solve(problem, "cha").plan, problem.system.corridors, problem.system.periods
    circuits, injection_mw = (
        problem.options.circuits(plan)[0],
        period.generation_mw["dispatch_mw"] - period.load_mw,
    )
    flows, used = studied(problem, plan)[1]["flows"], np.flatnonzero(circuits)
    intact_mw = power_flow_mw(problem, circuits, injection_mw)[used]
    assert flows.corridor.tolist() == (used + 1).tolist() and flows.flow_mw.tolist() == pytest.approx(
        intact_mw, abs=5e-3
    )
    assert flows.loading_percent.tolist() == pytest.approx(
        100 * abs(intact_mw) / (circuits * lines.rating_mw)[used], abs=5e-3
    )
    after = {}
    for k in used:
        left = circuits - (np.arange(len(circuits)) == k)
        after[k + 1] = (
            100 * abs(power_flow_mw(problem, left, injection_mw)) / (1.1 * left.clip(min=1) * lines.rating_mw)
        )
    for row in flows.itertuples():
        worst = max(each[row.corridor - 1] for each in after.values())
        assert row.worst_loading_percent == pytest.approx(worst, abs=5e-3)
        assert after[row.worst_outage_corridor][row.corridor - 1] == pytest.approx(worst, abs=5e-3)


def test_the_lowest_peak_is_the_least_share_of_the_ratings_that_serves_the_load():
    problem = bundled("garver6", "static_resched")
    findings, tables = studied(problem, plan := problem.options.fullest_plan())
    peak, circuits, lines = (
        tables["flows"].loading_percent.max() / 100,
        problem.options.circuits(plan)[0],
        problem.system.corridors,
    )
    assert "lowest peak" in findings.flows.operator.rule
    for share, is_served in ((peak * 1.0001, True), (peak * 0.999, False)):
        derated = Problem(
            replace(problem.system, corridors=replace(lines, rating_mw=lines.rating_mw * share)), problem.mode
        )
        assert (oracle.shedding_mw(derated, 0, circuits) < 1e-6) == is_served
    injection_mw = -problem.injections.load_mw[0].copy()
    injection_mw[tables["dispatch"].bus.astype(int) - 1] += tables["dispatch"].generation_mw
    assert tables["flows"].flow_mw.tolist() == pytest.approx(
        power_flow_mw(problem, circuits, injection_mw), abs=1e-4
    )


def two_towns(**changes):
    """A town takes 100 MW. It has a unit at 50 a MWh; one at 10 lies beyond circuits of 40 MW."""
    system = network([(0, [0, 100], [0, 0], [0, 0])], [(0, 1, 0.1, 1, 40, 7, 2)])
    units = Generators.plain(
        ("far", "near"), np.arange(2), np.array([200.0, 70.0]), cost_per_mwh=np.array([10.0, 50.0])
    )
    return replace(system, generators=units, cost_unit=8760.0, **changes)


@pytest.mark.parametrize("most_lp_flows", [10_000, 0], ids=["by HiGHS", "by the kernels"])
@pytest.mark.parametrize("aim", ["investment", "total"])
def test_prices_choose_the_dispatch(monkeypatch, most_lp_flows, aim):
    monkeypatch.setattr(operator, "_MOST_LP_FLOWS", most_lp_flows)
    findings, tables = studied(Problem(two_towns(), Mode(name="static_sc_resched", objective=aim)), Plan([1]))
    assert tables["dispatch"][["generator", "generation_mw", "price"]].to_numpy().tolist() == [
        ["far", 80, 10],
        ["near", 20, 50],
    ]
    assert tables["flows"][["flow_mw", "loading_percent", "worst_loading_percent"]].to_numpy().tolist() == [
        [80, 100, 100]
    ]
    reason = tables["reasons"].iloc[0]
    assert (reason.state, reason.shed_mw) == ("outage of 1-2", 30)
    assert reason.get("operating_saving") == (40 * 40 if aim == "total" else None)
    assert (
        findings.headroom.served == pytest.approx(0.1, abs=2e-4)
        and "outage of 1-2" in findings.headroom.where
    )


def test_a_bus_that_supplies_all_load_sets_its_own_price():
    _, tables = studied(Problem(two_towns(), Mode(name="static_resched")), Plan([2]))
    assert tables["dispatch"].price.tolist() == [10, 10]


def test_the_hour_that_fails_is_pictured_with_its_cause():
    profiles = Profiles(
        ("busy", "calm"), ("town", "wind"), np.array([[0.9, 1], [0.8, 0.01]]), np.ones(2), np.zeros(2, bool)
    )
    system = two_towns(profiles=profiles)
    periods = (replace(system.periods[0], profile=np.array([-1, 0])),)
    system = replace(
        system, periods=periods, generators=replace(system.generators, profile=np.array([1, -1]))
    )
    findings, tables = studied(Problem(system, Mode(name="static_resched")), Plan([0]))
    assert findings.flows.pictures[0].period == 1
    assert tables["shedding"].to_numpy().tolist() == [
        ["hour calm, intact", "2", 8, "load", "there is too little generation"]
    ]


def test_hours_are_summarised():
    factor = np.append(np.full(299, 0.3), [0.9, 0.5])[:, None]
    profiles = Profiles(
        tuple(f"h{at}" for at in range(301)), ("town",), factor, np.ones(301), np.zeros(301, bool)
    )
    system = two_towns(profiles=profiles)
    system = replace(system, periods=(replace(system.periods[0], profile=np.array([-1, 0])),))
    _, tables = studied(Problem(system, Mode(name="static_sc_resched")), Plan([1]))
    (flow,), (reason,) = tables["flows"].itertuples(), tables["reasons"].itertuples()
    assert (flow.flow_mw, flow.peak_hour, flow.hours_at_limit, flow.worst_loading_percent) == (
        80,
        "h299",
        1,
        100,
    )
    assert (reason.state, reason.shed_mw) == ("hour h299, outage of 1-2", 20)
    assert tables["dispatch"].peak_mw.tolist() == [80, 10]
    assert tables["dispatch"].generation_mw.tolist() == pytest.approx([(299 * 30 + 130) / 301, 10 / 301])


def test_savings_and_headroom_agree_with_an_independent_lp_under_all_options():
    compared = 0
    for seed in range(14):
        options = [
            "total",
            "links",
            "min_generation",
            *[["max_redispatch"], ["generator_outages"], []][seed % 3],
        ]
        problem = random_operation(seed, options)
        if (cost := objective(problem, (plan := problem.options.fullest_plan()).built)) == np.inf:
            continue
        findings, tables = studied(problem, plan)
        assert tables["flows"].worst_loading_percent.fillna(0).max() < 100.01
        for row in tables["reasons"][:2].itertuples():
            lesser = plan.changed((row.stage - 1, row.corridor - 1, -1))
            saving = (
                objective(problem, lesser.built)
                - cost
                + problem.circuit_cost[row.stage - 1, row.corridor - 1]
            )
            assert (row.shed_mw > 0) == (saving == np.inf), seed
            assert row.shed_mw > 0 or row.operating_saving == pytest.approx(saving, abs=1e-6 * abs(cost)), (
                seed
            )
        for growth, is_served in (
            (findings.headroom.served - 1e-4, True),
            (findings.headroom.served + 2e-4, False),
        ):
            periods = tuple(
                replace(each, load_mw=each.load_mw * (1 + growth)) for each in problem.system.periods
            )
            assert (
                objective(Problem(replace(problem.system, periods=periods), problem.mode), plan.built)
                < np.inf
            ) == is_served
        compared += 1
    assert compared >= 7


def test_a_study_without_time_says_what_it_left_out():
    problem = meshed(60, "static_sc_resched")
    findings, tables = studied(problem, problem.options.fullest_plan(), seconds=1e-9)
    assert set(tables["reasons"].states_tried) == {"none"} and tables["reasons"].shed_mw.isna().all()
    assert len(findings.omissions) == 5 and tables["flows"].loading_percent.max() > 0


@pytest.mark.slow
def test_alternatives_are_the_next_plans_that_do_without_something():
    problem = Problem(tep.load_system(DATA.parents[1] / "examples/valley"), Mode(name="static_sc_resched"))
    search = Alternatives(solve(problem, "milp"), 0, Stop())
    search.extend_to(3)
    plans = [each.plan for each in search.found]
    assert all(oracle.is_feasible(problem, plan) for plan in plans) and len(plans) == 3
    assert all(
        (earlier.added > later.added).any() for at, later in enumerate(plans) for earlier in plans[:at]
    )
    every = sorted(map(Plan, product(*(range(most + 1) for most in problem.max_new))), key=problem.cost)
    second = next(
        each for each in every if (plans[0].added > each.added).any() and oracle.is_feasible(problem, each)
    )
    assert search.found[1].cost == problem.cost(second)
    table = alternatives_table(problem, search.found)
    assert {(row[3] - 1, row[-1]) for row in table.rows if row[-1]} == {
        (k, least)
        for k in range(problem.corridor_count)
        if (least := min(plan.added[0, k] for plan in plans))
    }


def test_there_are_no_alternatives_to_the_only_way():
    solution = tep.solve(two_towns(), "static_sc_resched", "milp", alternatives=3)
    assert solution.alternatives[["alternative", "total_cost", "shared"]].to_numpy().tolist() == [[1, 7, 1]]
