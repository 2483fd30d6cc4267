"""Prices, scenarios' hours, profiles, links and draws, from tables and cases; and other tools' costs."""

import re
from pathlib import Path

import numpy as np
import pytest
from check_operating_costs import own_costs_per_h, pypower_cost_per_h
from generated_case import generated_case
from networks import DATA

from tep_runner import InputError, check_plan, load_system, solve
from tep_runner.evaluation.verification import verify
from tep_runner.formats.matpower.case import matrix_text
from tep_runner.formats.matpower.matlab import read_m_file
from tep_runner.formats.tables.writer import data_hash, write_folder
from tep_runner.planning.posing import make_problem
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

TOTAL = {"objective": "total"}
LINES = "from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new"
TABLES = {
    "buses": "bus,load_mw,profile\nA,0,\nB,100,town\n",
    "corridors": f"{LINES}\nA,B,0.1,1,60,20,2\n",
    "generators": "generator,bus,capacity_mw,cost_per_mwh,profile\nwind,A,200,0,wind\ngas,B,150,50,\n",
    "profiles": "hour,town,wind\n1,0.5,1\n2,1,0.125\n3,1.25,0.5\n",
}
STEADY = {
    "buses": "bus,load_mw\nA,0\nB,100\n",
    "generators": "generator,bus,capacity_mw,cost_per_mwh\nwind,A,200,0\ngas,B,150,50\n",
    "profiles": None,
}
GAS_MWH = 0 + 75 + 65  # of the three hours, with one circuit


def folder(tmp_path, **tables):
    for name, text in (TABLES | tables).items():
        if text is not None:
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    return tmp_path


def running_cost(system, mode="static_resched", **options):
    problem = make_problem(system, Mode(name=mode, **TOTAL, **options))
    return verify(problem, problem.empty_plan()).operating_cost


@pytest.mark.parametrize(
    ("tables", "cost"),
    [
        ({}, 50 * GAS_MWH),
        ({"profiles": "A title\nHora;TOWN;wind;note\n1;50%;1;x\n2;1;0,125;\n3;1,25;0,5;\n"}, 50 * GAS_MWH),
        ({"profiles": "hour,town,wind,duration\n1,0.5,1,9\n2,1,0.125,2\n3,1.25,0.5,0\n"}, 50 * 150),
        ({"stages": "stage,years\n1,4\n"}, 4 * 50 * GAS_MWH),
        (STEADY, 8760 * 40 * 50),
        (STEADY | {"generators": "unit,bus,Pmax,Price (c/kWh)\nwind,A,200,0\ngas,B,150,5\n"}, 8760 * 40 * 50),
        (
            STEADY | {"generators": "unit,bus,Pmax,cost_per_kwh\nwind,A,200,0\ngas,B,150,0.05\n"},
            8760 * 40 * 50,
        ),
        (
            STEADY | {"generators": "unit,bus,Pmax,Cost (k$/MWh)\nwind,A,200,0\ngas,B,150,0.05\n"},
            8760 * 40 * 50,
        ),
        (STEADY | {"generators": "unit,bus,Pmax,Cost ($/GJ)\nwind,A,200,0\ngas,B,150,5\n"}, 0),
        (STEADY | {"scenarios": "scenario,Duration (days)\nall,2\n"}, 48 * 40 * 50),
        (STEADY | {"scenarios": "scenario,probability\nx,25%\ny,0.75\n"}, 8760 * 40 * 50),
        ({"stages": "stage,Years (months)\n1,6\n"}, 25 * GAS_MWH),
        ({"profiles": "hour,town,wind,Duration (min)\n1,1,0.125,30\n"}, 25 * 75),
        (STEADY | {"buses": "bus,scenario,load_mw\nA,x,0\nB,x,100\nA,y,0\nB,y,70\n"}, 4380 * 50 * 50),
        (
            STEADY
            | {
                "generators": "generator,bus,capacity_mw,price,scenario\nw,A,200,0,windy\ng,B,150,50,\n",
                "scenarios": "scenario,hours\nwindy,10\ncalm,3\nTotal,13\n",
            },
            50 * (10 * 40 + 3 * 100),
        ),
        (
            STEADY
            | {
                "generators": "generator,bus,capacity_mw\nwind,A,200\ngas,B,150\n",
                "cost_curves": "generator,output_mw,cost_per_h\ngas,30,400\ngas,10,200\ngas,35,500\n",
            },
            8760 * 600,
        ),
        (STEADY | {"corridors": f"{LINES},kind\nA,B,,1,60,20,2,dc\nB,A,-,1,30,9,0,HVDC\n"}, 8760 * 10 * 50),
        (STEADY | {"corridors": f"{LINES},kind,reverse_rating_mw\nB,A,0,1,90,20,2,dc,25\n"}, 8760 * 75 * 50),
    ],
)
def test_tables_give_the_hand_worked_cost_and_survive_the_run_folder(tmp_path, tables, cost):
    system = load_system(folder(tmp_path, **tables), cost_unit=1)
    assert running_cost(system) == pytest.approx(cost)
    write_folder(system, tmp_path / "system")
    again = load_system(tmp_path / "system", cost_unit=1)
    assert data_hash(again) == data_hash(system) and running_cost(again) == pytest.approx(cost)


def test_stages_are_discounted_and_have_their_own_years(tmp_path):
    buses = "bus,stage,load_mw\nA,1,0\nB,1,70\nA,2,0\nB,2,100\n"
    stages = "stage,discount_factor,years\n1,1,3\n2,0.5,\n"
    system = load_system(
        folder(tmp_path, **STEADY | {"buses": buses, "stages": stages}), cost_unit=8760, years=7
    )
    assert running_cost(system, "multistage_resched") == pytest.approx(3 * 500 + 0.5 * 7 * 2000)
    assert running_cost(system) == pytest.approx(7 * 2000)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"profiles": "hour,town,wind\n1,0.5,\n"}, "profiles.csv, row 2, column wind: is empty"),
        ({"profiles": "hour,town,wind\n1,0.5,-1\n"}, "row 2, column wind: '-1' is negative"),
        ({"profiles": "hour,town,wind\n1,0,5,1\n"}, "row 2: has 4 cells under 3 headings"),
        ({"profiles": "hour,town,wind\n1,5 MW,1\n"}, "'5 MW' is not a factor"),
        ({"profiles": "hour,town,wind\n1,1,1\nTotal,1,1\n"}, "row 3, column hour: 'Total' is no hour"),
        (
            {"profiles": "hour,town,gale\n1,1,1\n"},
            "generators.csv, row 2, column profile: 'wind' is no column",
        ),
        ({"profiles": "hour,town,wind,wind\n1,1,1,1\n"}, "the column 'wind' appears twice"),
        ({"profiles": "step,city,gale\n1,1,1\n"}, "no header row with the column hour"),
        ({"profiles": "hour,town,wind\n" + "1,1,1\n" * 87_841}, "87,841 hours are past the limit of 87,840"),
        ({"scenarios": "scenario,hours\nx,1\nx,2\n"}, "row 3, column scenario: 'x' repeats row 2"),
        (
            {
                "buses": "bus,scenario,load_mw\nA,x,0\nB,x,1\nA,y,0\nB,y,1\n",
                "scenarios": "scenario,hours\nx,1\n",
            },
            "has no row for scenario 'y' of stage 1",
        ),
        (
            {"cost_curves": "generator,output_mw,cost_per_h\nwind,0,0\nwind,1,9\nwind,2,10\n"},
            "the price of 'wind' falls",
        ),
        (
            {"cost_curves": "generator,output_mw,cost_per_h\ngas,0,0\ngas,1,9\n"},
            "is given beside a cost curve",
        ),
        ({"corridors": f"{LINES},reverse_rating_mw\nA,B,0.1,1,60,20,2,5\n"}, "is only for kind dc"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_faults_are_named(tmp_path, tables, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_system(folder(tmp_path, **tables))


@pytest.mark.parametrize(
    ("mode", "options", "message"),
    [
        ("static", TOTAL, "objective=total needs a _resched mode"),
        ("static_resched", TOTAL, "needs system.cost_unit"),
        ("static_resched", TOTAL | {"shed_tolerance_mw": 1.0}, "allows no shedding"),
        ("static_resched", {"generator_outages": True}, "generator_outages needs an N-1 mode"),
        ("static_resched", {"max_redispatch": 0}, "max_redispatch needs an N-1 mode"),
        ("static_sc", {"max_redispatch": 0}, "needs a _resched mode or resched_after_outage"),
        ("static_sc_resched", {"max_redispatch": 10}, "for 10% write 0.1"),
    ],
)
def test_what_cannot_work_is_refused_by_name(mode, options, message):
    with pytest.raises(InputError, match=message):
        solve(load_system("garver6"), mode, mode_options=options)


def test_check_gives_the_share_of_hours_that_fail(tmp_path):
    units = "generator,bus,capacity_mw,profile\nwind,A,200,wind\ngas,B,50,\n"
    (tmp_path / "plan.txt").write_text("from_bus,to_bus,added\n")
    verdict = check_plan(
        load_system(folder(tmp_path, generators=units)), tmp_path / "plan.txt", "static_sc_resched"
    )
    assert verdict.risk == [pytest.approx((1, 3, 3, 2 / 3, 25 + 15, 50 + 75))]
    assert verdict.failing[0] == ("hour 3, outage of A-B", pytest.approx(75)) and verdict.failing_count == 4


def test_draws_keep_to_their_spread_and_seed(tmp_path):
    def drawn(seed):
        return load_system("garver6", draws=400, load_spread=0.1, generation_spread=0.2, draw_seed=seed)

    given, problem = (
        Problem(load_system("garver6"), Mode(name="static_resched")),
        Problem(drawn(1), Mode(name="static_resched")),
    )
    for name, spread in (("load_mw", 0.1), ("intact_generation_mw", 0.2)):
        usual = getattr(given.injections, name)[0]
        ratio = getattr(problem.injections, name)[:, usual > 0] / usual[usual > 0]
        assert 0.95 * spread < np.abs(ratio - 1).max() <= spread + 1e-9 and abs(ratio.mean() - 1) < 0.01
    assert problem.timetable.hours.sum() == pytest.approx(8760)
    assert data_hash(drawn(1)) == data_hash(drawn(1)) != data_hash(drawn(2))
    write_folder(drawn(1), tmp_path)
    fixed = Problem(load_system(tmp_path), Mode())
    assert fixed.injections.load_mw == pytest.approx(problem.injections.load_mw)
    assert np.median(
        fixed.injections.intact_generation_mw.sum(axis=1) / fixed.injections.load_mw.sum(axis=1)
    ) == pytest.approx(1)


def test_a_fixed_dispatch_follows_each_scenarios_draws_within_capacity(tmp_path):
    buses = "bus,scenario,load_mw,dispatch_mw,capacity_mw\n"
    buses += "A,a,0,90,200\nB,a,100,0,0\nA,b,100,60,61\nB,b,0,40,50\n"
    system = load_system(
        folder(tmp_path, buses=buses, generators=None, profiles=None), draws=99, load_spread=0.2
    )
    problem = Problem(system, Mode())
    load_mw, dispatch_mw = problem.injections.load_mw.sum(axis=1), problem.injections.intact_generation_mw
    assert dispatch_mw[:99].sum(axis=1) == pytest.approx(0.9 * load_mw[:99])
    assert dispatch_mw[99:].sum(axis=1) == pytest.approx(load_mw[99:].clip(max=111))
    assert dispatch_mw[99:].max(axis=0) == pytest.approx([61, 50])


def test_a_plan_made_on_draws_fails_less_on_others():
    def drawn(seed):
        return load_system("garver6", draws=60, load_spread=0.2, draw_seed=seed)

    plans = [
        solve(system, "static_resched", stop={"stall": 10}) for system in (load_system("garver6"), drawn(1))
    ]
    plain, robust = (check_plan(drawn(2), plan, "static_resched").risk[0].failing_share for plan in plans)
    assert plain > 0.25 and robust < 0.1


def priced_case(tmp_path, kind):
    path = tmp_path / "priced.m"
    matrices, rng = read_m_file(Path(generated_case(40, tmp_path))).matrices, np.random.default_rng(3)
    bus, gen, branch = (
        np.pad(matrices[name].values, ((0, 0), (0, more)))
        for name, more in (("bus", 8), ("gen", 0), ("branch", 2))
    )
    gen[:, 9], bus[int(gen[0, 0]) - 1, 1], bus[:, 7] = 0.1 * gen[:, 8], 3, 1
    costs = [
        {
            "linear": [2, 0, 0, 2, price, 7],
            "quadratic": [2, 0, 0, 3, 10 / most, price, 7],
            "piecewise": [1, 0, 0, 3, 0, 5, most / 2, 5 + price * most / 2, most, 5 + 1.5 * price * most],
        }[kind]
        for price, most in zip(rng.uniform(10, 60, len(gen)), gen[:, 8], strict=True)
    ]
    parts = {"bus": bus, "gen": gen, "branch": branch, "gencost": np.array(costs, float)}
    text = "".join(f"mpc.{name} = {matrix_text(values)};\n" for name, values in parts.items())
    path.write_text(f"function mpc = priced\nmpc.version = '2';\nmpc.baseMVA = 100;\n{text}")
    return path


@pytest.mark.parametrize("kind", ["linear", "piecewise", "quadratic"])
def test_gencost_matches_pypower(tmp_path, kind):
    path = priced_case(tmp_path, kind)
    (verified, compiled, error), expected = own_costs_per_h(path), pypower_cost_per_h(path)
    assert -1e-6 * expected < verified - expected < error + 1e-6 * expected and error < 1e-3 * expected
    assert compiled == pytest.approx(verified, rel=1e-8) and (error > 0) == (kind == "quadratic")
    problem = make_problem(load_system(path, cost_unit=8760), Mode(name="static_resched", **TOTAL))
    write_folder(problem.system, tmp_path / "system")
    again = load_system(tmp_path / "system", cost_unit=8760)
    assert running_cost(again, min_generation=True) == pytest.approx(verified)


@pytest.mark.parametrize(
    ("gencost", "cause"),
    [
        ("", "it has no mpc.gencost"),
        ("mpc.gencost = [2 0 0 3 -1 5 0];", "in mpc.gencost row 1 the price falls"),
    ],
)
def test_unusable_costs_stop_only_the_total_objective(tmp_path, gencost, cause):
    (tmp_path / "case.m").write_text((DATA / "failing/dc_line.m").read_text() + gencost)
    system = load_system(tmp_path / "case.m", cost_unit=1)
    assert solve(system, "static_resched", "cha").cost == 0
    with pytest.raises(InputError, match=cause):
        solve(system, "static_resched", mode_options=TOTAL)


def test_links_and_closed_switches_come_after_the_released_corridors(tmp_path):
    switches = "mpc.switch = [2 3 0 0 1 30 1; 1 3 0 0 0 30 1];"
    (tmp_path / "case.m").write_text((DATA / "failing/dc_line.m").read_text() + switches)
    lines = load_system(tmp_path / "case.m", candidates="duplicate").corridors
    assert (lines.max_new.tolist(), lines.is_link.tolist()) == ([3, 1, 0, 0], [False, False, True, False])
    assert (lines.rating_mw[2:].tolist(), lines.reverse_rating_mw[2]) == ([80, 30], 0)
    assert lines.reactance_pu[3] == pytest.approx(1e-6)


@pytest.mark.filterwarnings("ignore")
def test_preventive_security_matches_pypsa(tmp_path):
    import pypsa

    rng, buses = np.random.default_rng(5), [f"b{at}" for at in range(12)]
    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network()
        network.add("Bus", buses, v_nom=230)
        for at, (one, other) in enumerate(
            [(k, (k + step) % 12) for step in (1, 5) for k in range(0, 12, 1 + step // 4)]
        ):
            network.add("Line", f"l{at}", bus0=buses[one], bus1=buses[other], x=rng.uniform(10, 60), s_nom=70)
        network.add("Load", buses, bus=buses, p_set=rng.uniform(20, 60, 12))
        network.add("Generator", buses[::2], bus=buses[::2], p_nom=250, marginal_cost=rng.uniform(5, 90, 6))
        network.export_to_netcdf(tmp_path / "network.nc")
        network.optimize.optimize_security_constrained(
            branch_outages=network.lines.index, output_flag=False, threads=1
        )
    system = load_system(tmp_path / "network.nc", cost_unit=8760)
    preventive = running_cost(system, "static_sc_resched", max_redispatch=0.0)
    assert preventive == pytest.approx(network.objective, rel=1e-7)
    assert preventive > 1.05 * running_cost(system, "static_sc_resched")
