"""Overloads against a plain power flow of the tables' own cells, and benefits against an independent LP."""

from dataclasses import replace
from math import inf, radians

import numpy as np
import pandas as pd
import pytest
from networks import DATA
from scipy.sparse.csgraph import connected_components
from studies import random_allowed_plan, random_secure_study
from supply_studies import random_supply_study

import tep_runner as tep
from tep_runner.evaluation.verification import verify
from tep_runner.planning.posing import make_problem
from tep_runner.problem.mode import Mode
from tep_runner.study import study as study_module
from tep_runner.study.study import study as studied
from tep_runner.study.summaries import failures_text

WORKED = DATA / "worked"


def frames(**tables):
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def power_flow_mw(rows, circuits, load_mw, output_mw, spare_mw):
    """Each island is solved by itself. Links are idle."""
    count = len(load_mw)
    incidence = np.array([np.eye(count)[row["from_bus"]] - np.eye(count)[row["to_bus"]] for row in rows])
    is_line = [row.get("kind") not in ("dc", "open") for row in rows]
    weight = np.array(
        [
            n * 100 / row["reactance_pu"] if line else 0
            for row, n, line in zip(rows, circuits, is_line, strict=True)
        ]
    )
    shift = np.array([radians(row.get("shift_deg", 0)) for row in rows])
    matrix, injection_mw = incidence.T * weight @ incidence, np.zeros(count)
    island = connected_components(matrix != 0)[1]
    for own in (island == each for each in set(island)):
        need, has, spare = (mw[own].sum() for mw in (load_mw, output_mw, spare_mw))
        if has >= need:
            injection_mw[own] = output_mw[own] * need / (has or 1) - load_mw[own]
        else:
            more = min(need - has, spare)
            injection_mw[own] = (
                output_mw[own] + spare_mw[own] * more / (spare or 1) - load_mw[own] * (has + more) / need
            )
    angles = np.linalg.lstsq(matrix, injection_mw + incidence.T @ (weight * shift))[0]
    return weight * (incidence @ angles - shift)


def expected_overloads(study, plan):
    found = set()
    for at, stage in enumerate(study.stages):
        circuits = study.circuits(stage, plan.built[at, : len(study.rows)].tolist())
        for is_out, (left, lost, buses) in [
            (0, (circuits, (), ())),
            *((1, each) for each in study.outages(circuits)),
        ]:
            load_mw, (output_mw, spare_mw) = (
                np.array(study.load[stage - 1], float),
                np.zeros((2, len(study.load[0]))),
            )
            load_mw[list(buses)] = 0
            for unit in (each for each in study.units if each["generator"] not in lost):
                output_mw[unit["bus"]] += unit["dispatch_mw"]
                spare_mw[unit["bus"]] += bool(lost) * max(unit["capacity_mw"] - unit["dispatch_mw"], 0)
            flows = power_flow_mw(study.rows, left, load_mw, output_mw, spare_mw)
            for k, (row, count, mw) in enumerate(zip(study.rows, left, flows, strict=True)):
                rating_mw = (
                    count * row.get("rating_mw", 0) * (study.mode.get("emergency_factor", 1) if is_out else 1)
                )
                if count and abs(mw) > rating_mw + 0.002 and "angle_max_deg" not in row:
                    found.add((at + 1, k + 1, is_out, round(mw, 3), round(rating_mw, 3)))
    return found


def test_overloads_are_those_of_a_plain_power_flow_in_every_kind_of_contingency():
    compared = 0
    for seed in range(60):
        study = random_secure_study(seed, inf)
        study.mode = {
            key: study.mode[key]
            for key in study.mode.keys()
            & {"emergency_factor", "double_outages", "generator_outages", "outages"}
        }
        study.mode["name"], study.budgets = "multistage_sc", [None] * len(study.budgets)
        for row in study.rows:
            row |= {"rating_mw": 0.4 * row["rating_mw"]} if "rating_mw" in row else {}
        problem = study.problem()
        plan = random_allowed_plan(problem, np.random.default_rng(seed))
        tables = studied(problem, verify(problem, plan), explains=False).tables()
        for name, its_plan in (("violations", plan), ("need", problem.empty_plan())):
            rows = [
                each
                for each in tables[name].records()
                if "angle_max_deg" not in study.rows[each["corridor"] - 1]
            ]
            listed = {
                (
                    each["stage"],
                    each["corridor"],
                    int(bool(each["contingency"])),
                    round(each["flow_mw"], 3),
                    round(each["rating_mw"], 3),
                )
                for each in rows
            }
            expected = expected_overloads(study, its_plan)
            for one, other in ((listed, expected), (expected, listed)):
                assert all(
                    any(np.allclose(each, twin, atol=2e-3) for twin in other) for each in one - other
                ), seed
            compared += len(listed)
    assert compared > 200


def test_a_failing_network_shows_its_overload_and_not_the_flows_after_shedding():
    """The river line would take 180 MW of the 240."""
    system = tep.load_system(DATA.parents[1] / "examples/overload")
    for mode in ("static", "static_resched"):
        found = tep.study_plan(system, None, mode)
        (row,) = found.violations.itertuples()
        assert (row.corridor, row.contingency, row.flow_mw, row.rating_mw) == (1, None, 180, 165)
        assert found.flows.loading_percent.max() == pytest.approx(100) and not found.feasible
        assert found.outlook.shed_mw.tolist() == [20]


def test_a_shifter_is_idle_under_a_fixed_dispatch_and_else_stays_where_it_was():
    system = tep.load_system(DATA.parents[1] / "examples/overload", scale=1.25)
    plan = pd.DataFrame({"name": ["shifter"], "added": 1})
    assert tep.study_plan(system, plan, "static").violations.flow_mw.tolist() == [225]
    found = tep.study_plan(system, plan, "static_resched")
    assert found.feasible and found.violations.empty and found.need.flow_mw.tolist() == [225]


def chain(**more):
    """The town hangs on two circuits, and the farm behind it on one."""
    buses = {"bus": ["dam", "town", "farm"] * 2, "year": np.repeat([2030, 2035], 3), "profile": "load"}
    return frames(
        buses=buses | {"load_mw": [0, 40, 10, 0, 90, 10], "dispatch_mw": [60, 0, 0, 120, 0, 0]},
        corridors={"from_bus": ["dam", "town"], "to_bus": ["town", "farm"], "reactance_pu": 0.1}
        | {"existing": [2, 1], "rating_mw": 60, "cost": 10, "max_new": 2},
        stages={"year": [2030, 2035], "discount_rate": 0.1},
        profiles={"hour": ["night", "noon", "dusk"], "load": [0.5, 0.8, 1.0]},
        **more,
    )


def test_each_year_has_its_worst_hour_and_islanded_load_is_named():
    found = tep.study_plan(tep.load_system(chain()), None, "multistage_sc")
    columns = ["year", "contingency", "hour", "flow_mw", "rating_mw"]
    assert found.violations[columns].to_numpy().tolist() == [[2035, "dam-town", "dusk", 100, 60]]
    assert found.islanded[["year", "buses", "unserved_mw"]].to_numpy().tolist() == [
        [2030, "bus farm", 10],
        [2035, "bus farm", 10],
    ]
    assert found.outlook.shed_mw.tolist() == pytest.approx([10, 40])


def test_more_load_takes_the_fixed_dispatch_with_it_and_leaves_the_capacity():
    found = tep.study_plan(tep.load_system(chain(), load_scale=1.5), None, "multistage_sc")
    assert found.violations.query("contingency.isna()").flow_mw.tolist() == [150]
    garver = tep.load_system("garver6", load_scale=1.5)  # 1,140 MW against a capacity of 1,110
    assert tep.solve(garver, "static_resched", "milp").status == "infeasible"


def test_a_plan_by_years_says_when_each_circuit_is_first_needed():
    plan = pd.DataFrame({"year": [2030, 2030], "corridor": [1, 2], "added": 1})
    reasons = tep.study_plan(tep.load_system(chain()), plan, "multistage_sc").reasons
    assert (reasons.need_stage.tolist(), reasons.need_year.tolist()) == ([2, 1], [2035, 2030])
    assert reasons.state[0] == "2035, hour dusk, outage of dam-town"
    assert reasons.need_state[1] == "hour dusk, outage of town-farm"


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"year": 2032}, "one of the years 2030, 2035"),
        ({"stage": 2, "year": 2030}, "is not that of its stage"),
    ],
)
def test_a_plan_with_a_wrong_year_is_refused(columns, message):
    with pytest.raises(tep.InputError, match=message):
        tep.check_plan(
            tep.load_system(chain()), pd.DataFrame({"corridor": [1], "added": 1} | columns), "multistage"
        )


def test_a_cut_list_of_overloads_keeps_each_corridor_s_worst(monkeypatch):
    system = tep.load_system("ieee24")
    whole = tep.study_plan(system, None, "static_sc").violations
    monkeypatch.setattr(study_module, "_MOST_ROWS", 5)
    cut = tep.study_plan(system, None, "static_sc")
    assert len(cut.violations) < len(whole) and "the worst 5 overloads are listed" in cut.omissions
    assert (
        cut.violations.groupby("corridor")
        .loading_percent.max()
        .equals(whole.groupby("corridor").loading_percent.max())
    )


def test_a_period_that_sheds_is_still_dispatched_by_its_prices():
    """The mine is cut off. Of the other 295 MW in the wet season of 2035, the river's lines carry 240."""
    system = tep.load_system(DATA.parents[1] / "examples/valley_growing", cost_unit=1e6)
    found = tep.study_plan(system, None, "multistage_resched", mode_options={"objective": "total"})
    gas_mwh = (295 - 240) * 5110 + (295 - 0.35 * 520) * 3650
    assert found.energy.query("year == 2035")[["co2_t", "unserved_mwh"]].to_numpy()[0] == pytest.approx(
        [0.45 * gas_mwh, 40 * 8760]
    )


def test_a_battery_s_benefits_by_hand():
    """It spares 30 MW of lost load in the last of four rows, for 37.5 MW of coal."""
    rules = {"objective": "total", "value_of_lost_load": 300}
    system = tep.load_system(WORKED / "battery", cost_unit=1e6, years=2)
    (row,) = tep.study_plan(
        system, pd.DataFrame({"project": ["cell"]}), "static_resched", mode_options=rules
    ).benefits.itertuples()
    saving = 2 * 2190 * (30 * 300 - 37.5 * 20) / 1e6
    assert (row.project, row.corridor, row.cost, row.needed_for) == ("cell", None, 20, None)
    assert (row.operating_saving, row.benefit_cost_ratio) == pytest.approx((saving, saving / 20))
    assert (row.unserved_avoided_mwh, row.co2_avoided_t) == pytest.approx((30 * 2190, -37.5 * 2190))


def operation(study, plan):
    return study.operation(*(each.T.tolist() for each in np.split(plan.built, [len(study.rows)], axis=1)))


def test_benefits_agree_with_an_independent_lp():
    kinds = []
    for seed in range(70):
        study, intact = random_supply_study(seed, inf), random_supply_study(seed, inf)
        if study.mode.get("objective") != "total":
            continue
        study.budgets, study.mode = [None] * len(study.budgets), study.mode | {"budget": 1e9}
        intact.mode["name"], problem = intact.mode["name"].replace("_sc", ""), study.problem()
        plans = (random_allowed_plan(problem, np.random.default_rng([seed, at])) for at in range(4))
        if (plan := next((each for each in plans if operation(study, each) < inf), None)) is None:
            continue
        names = list(problem.system.corridors.project)
        for row in studied(problem, verify(problem, plan)).tables()["benefits"].records()[:3]:
            where = (
                row["stage"] - 1,
                row["corridor"] - 1 if row["corridor"] else names.index(row["project"], len(study.rows)),
            )
            lesser = problem.options.changed(plan, (*where, -plan.added[where]))
            judge = study if operation(study, lesser) < inf else intact
            before, after = operation(judge, lesser), operation(judge, plan)
            assert row["needed_for"] == (
                "load" if before == inf else None if judge is study else "security"
            ), seed
            assert row["cost"] == pytest.approx(problem.cost(plan) - problem.cost(lesser))
            saving = None if before == inf else pytest.approx(before - after, abs=2e-6 * abs(after) + 1e-6)
            assert row["operating_saving"] == saving, seed
            kinds.append(row["needed_for"])
    assert len(kinds) > 30 and set(kinds) == {None, "load", "security"}


def test_the_assumptions_say_what_was_not_checked_and_repeat_the_warnings():
    tables = chain()
    tables["corridors"]["owner"] = "us"
    system = tep.load_system(tables)
    said = " ".join(
        tep.study_plan(
            system, None, "multistage_sc", mode_options={"skip_radial": True}
        ).assumptions.assumption
    )
    assert all(each in said for each in ("town-farm in row 2", "owner", "2035 by 0.6209", tep.__version__))
    assert "No outage was checked" in " ".join(tep.study_plan(system, None, "static").assumptions.assumption)


def two_needs():
    """The town outgrows its line in 2035, whatever the plan. The mine needs a line of its own from 2040."""
    years = [2030, 2035, 2040]
    loads = {"plant": [0, 0, 0], "town": [90, 130, 130], "mine": [0, 0, 40], "farm": [0, 0, 0]}
    tables = frames(
        buses=[
            {"bus": bus, "year": year, "load_mw": mw, "capacity_mw": 500 * (bus == "plant")}
            for bus, by_year in loads.items()
            for year, mw in zip(years, by_year, strict=True)
        ],
        corridors=[
            {"from_bus": "plant", "to_bus": bus, "existing": int(bus == "town")}
            | {"reactance_pu": 0.1, "rating_mw": 100, "cost": 5, "max_new": 1}
            for bus in ("town", "mine", "farm")
        ],
        stages={"year": years, "discount_rate": 0.05},
    )
    return tep.load_system(tables)


def test_a_plans_own_failure_is_no_reason_for_its_circuits():
    plan = pd.DataFrame({"year": [2030, 2030], "corridor": [2, 3], "added": 1})
    reasons = tep.study_plan(two_needs(), plan, "multistage_resched").reasons
    assert reasons.shed_mw.tolist() == [70, 30]
    assert reasons.need_year[0] == 2040 and pd.isna(reasons.need_year[1])


def test_a_bus_without_a_circuit_is_not_blamed_on_a_full_line_elsewhere():
    problem = make_problem(two_needs(), Mode(name="static_resched"))
    findings = studied(problem, verify(problem, problem.empty_plan()))
    causes = {row["bus"]: row["limited_by"] for row in findings.tables()["shedding"].records()}
    assert causes == {"town": "plant-town", "mine": "no circuit reaches enough generation"}
    assert "The load at bus mine lacks 40.000 MW" in failures_text(problem, findings.after)


def test_a_study_without_time_does_not_say_that_no_load_is_lost():
    mode = Mode(name="static_resched", objective="total", value_of_lost_load=1_000)
    problem = make_problem(replace(two_needs(), cost_unit=1e6), mode)
    findings = studied(problem, verify(problem, problem.empty_plan().changed((0, 1, 1))))
    assert f"lose {70 * 8_760:,} MWh" in failures_text(problem, findings.before)
    findings.before.energy = None
    assert failures_text(problem, findings.before).endswith("lost at its price was not worked out.")


def test_shedding_under_limited_redispatch_is_given_as_a_lower_bound():
    problem = make_problem(two_needs(), Mode(name="static_sc_resched", max_redispatch=0.0))
    findings = studied(problem, verify(problem, problem.empty_plan()))
    assert "at least 170.000 MW must be shed" in failures_text(problem, findings.after)
