"""Reading what can be built: the corridors' further columns, projects, budgets, `system.tables` and plans."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from networks import DATA

from tep_runner import InputError, check_plan, load_system, solve
from tep_runner.formats.matpower.writer import write_expanded_case
from tep_runner.formats.plans import write_plan
from tep_runner.formats.tables.writer import data_hash, write_folder
from tep_runner.formats.typed_plans import read_plan
from tep_runner.planning.posing import make_problem
from tep_runner.problem.arrays import NONE
from tep_runner.problem.mode import Mode

WORKED = DATA / "worked"
CASE = """function mpc = ring
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 150 30 0 0 1 1 0 230 1 1.1 0.9;
7 1 0 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 150 0 99 -99 1 100 1 400 0];
mpc.branch = [
1 2 0.01 0.05 0 60 0 0 0 0 1 -360 360;
2 1 0.01 0.05 0 60 0 0 0 0 1 -360 360;
1 7 0.01 0.05 0 60 0 0 1.05 0 1 -360 360;
7 2 0.01 0.05 0 60 0 0 0 0 0 -360 360];
"""
LINES = "name,from_bus,to_bus,reactance_pu,rating_mw,cost,replaces\n"


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def edited(tmp_path, name, table, old, new):
    folder = shutil.copytree(WORKED / name, tmp_path / name)
    text = (folder / f"{table}.csv").read_text()
    assert old in text
    (folder / f"{table}.csv").write_text(text.replace(old, new))
    return folder


@pytest.fixture
def case(tmp_path):
    (tmp_path / "ring.m").write_text(CASE)
    return tmp_path / "ring.m"


@pytest.mark.parametrize(
    ("name", "table", "old", "new", "message"),
    [
        (
            "series",
            "corridors",
            "8,1,long",
            "8,1,lang",
            r"row 4, column replaces: 'lang' is no .* Did you mean long",
        ),
        ("series", "corridors", "8,1,long", "8,1,9", "row 4, column replaces: '9' is no .* from 1 to 4"),
        (
            "series",
            "corridors",
            "8,1,long",
            "8,1,new wire",
            "row 4, column replaces: .* is a replacement itself",
        ),
        ("series", "corridors", "8,1,long", "8,1,capacitor", "row 4, column replaces: .* is this row itself"),
        (
            "series",
            "corridors",
            "0.3,1,110",
            "0.3,0,110",
            "row 4, column replaces: .* has no existing circuit",
        ),
        (
            "series",
            "corridors",
            "0.1,0,110",
            "0.1,1,110",
            "row 4, column replaces: .* row with existing circuits",
        ),
        ("series", "corridors", "new wire", "long", "row 5, column name: 'long' is also the name in .*row 3"),
        ("shifter", "corridors", "short,12", "short,-12", "row 5, column max_shift_deg: '-12' is not from 0"),
        (
            "switched",
            "corridors",
            ",,0,,0,1,weak",
            ",,1,,0,1,weak",
            "row 4, column existing: .* has no circuit",
        ),
        (
            "projects",
            "corridors",
            ",0,1,\n",
            ",0,2031,\n",
            "row 2, column last_stage: .* the stages have no years",
        ),
        (
            "projects",
            "projects",
            "16,,",
            "16,,detour",
            "row 3, column requires: .* circle: 'detour' requires 'substation' requires 'detour'",
        ),
        ("projects", "projects", "16,,", "16,,substation", "row 4, column requires: goes round in a circle"),
        (
            "projects",
            "projects",
            "route,substation",
            "route,substaton",
            "row 3, column requires: .* Did you mean substation",
        ),
        ("projects", "projects", "direct,0", "detour,0", "row 3, column project: 'detour' repeats row 2"),
        ("projects", "projects", "detour,4", "detour,-4", "row 3, column cost: '-4' is negative"),
        ("projects", "stages", "0.5,45", "0.5,-45", "row 3, column budget: '-45' is negative"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(tmp_path, name, table, old, new, message):
    with pytest.raises(InputError, match=rf"{table}\.csv, {message}"):
        load_system(edited(tmp_path, name, table, old, new))


def with_projects(text, **more):
    tables = {
        name: pd.read_csv(WORKED / "projects" / f"{name}.csv") for name in ("buses", "corridors", "stages")
    }
    return load_system(
        tables | {"projects": frame(text)} | {name: frame(each) for name, each in more.items()}
    )


@pytest.mark.parametrize(
    ("projects", "mode", "message"),
    [
        ("project,latest_stage\ndirect,2", {}, None),
        (
            "project,latest_stage\ndirect,1",
            {},
            "row 1: stage 1's budget of 40 cannot pay for .* which costs 50",
        ),
        (
            "project,latest_stage\ndetour,2",
            {"budget": 39},
            "^mode.budget=39 cannot pay for .* which costs 40",
        ),
        (
            "project,latest_stage,group\ndirect,2,a\ndetour,2,a",
            {},
            "row 2: project detour must be built, and so must project direct, but only one of group a",
        ),
        (
            "project,latest_stage,earliest_stage,requires\ndetour,1,,direct\ndirect,,2,",
            {},
            "must be built by stage 1, but an earliest_stage forbids",
        ),
    ],
)
def test_what_must_be_built_must_be_possible(projects, mode, message):
    if message is None:  # it fits the two budgets together, though neither alone
        assert (
            solve(with_projects(projects), "multistage_resched", "milp", mode_options=mode).status
            == "infeasible"
        )
        return
    with pytest.raises(InputError, match=message):
        solve(with_projects(projects), "multistage_resched", mode_options=mode)


def test_a_replacement_between_other_buses_is_refused():
    lines = frame(
        LINES.replace("cost", "cost,existing,max_new") + "old,A,B,0.1,100,1,1,0,\nnew,A,C,0.1,100,1,0,1,old"
    )
    with pytest.raises(InputError, match="row 2, column replaces: 'old' joins A-B, and this row A-C"):
        load_system({"buses": frame("bus,load_mw,capacity_mw\nA,0,9\nB,1,0\nC,1,0"), "corridors": lines})


def test_a_budget_in_another_unit_than_the_costs_is_refused(tmp_path):
    folder = edited(tmp_path, "projects", "stages", "budget", "budget (k$)")
    (folder / "corridors.csv").write_text((folder / "corridors.csv").read_text().replace("cost", "cost (M$)"))
    with pytest.raises(InputError, match=r"column .*budget.*: is not in the unit of the cost"):
        load_system(folder)


def test_years_stand_for_stages():
    lines = (WORKED / "projects" / "corridors.csv").read_text().replace(",0,1,\n", ",0,2034,\n")
    stages = "stage,year,discount_factor\n1,2030,1\n2,2035,0.5"
    rows = with_projects(
        "project,earliest_stage,latest_stage\ndirect,2031,2039", corridors=lines, stages=stages
    ).corridors
    assert (rows.last_stage[0], rows.earliest_stage[4], rows.latest_stage[4]) == (1, 2, 2)


def test_a_project_that_is_spelt_in_two_ways_draws_a_warning(caplog):
    with_projects("project,cost\nDetour,4")
    assert "no project requires it, so it is never built. Did you mean detour?" in caplog.text


def test_repeated_names_that_nothing_refers_to_are_set_aside(tmp_path, caplog):
    assert not load_system(edited(tmp_path, "projects", "corridors", "south", "north")).corridors.name.any()
    assert "names are not read" in caplog.text


@pytest.mark.parametrize("name", ["series", "shifter", "switched", "projects"])
def test_a_runs_tables_give_the_same_system(name, tmp_path):
    system = load_system(WORKED / name, upgrades=["open", "shifter"])
    write_folder(system, tmp_path)
    again = load_system(tmp_path)
    assert data_hash(again) == data_hash(system)
    assert again.corridors.name.tolist() == system.corridors.name.tolist()
    assert solve(again, "multistage_resched", "milp").cost == solve(system, "multistage_resched", "milp").cost


def test_a_cases_corridors_have_names(case):
    assert load_system(case, candidates="all").corridors.name.tolist() == ["1-2-1", "2-1-2", "1-7-1", "7-2-1"]
    assert load_system(WORKED / "beside" / "case.raw").corridors.name.tolist() == ["1-2-1", "1-2-2"]
    assert len(set(names := load_system(DATA / "pandapower.json").corridors.name)) == len(names)


def test_tables_come_after_the_cases_rows_and_before_those_of_rules(case):
    tables = {"corridors": frame(LINES + "wire,1,2,0.1,90,5,1-2-2")}
    rows = load_system(case, candidates="all", upgrades=["open"], tables=tables).corridors
    assert rows.name.tolist() == [
        "1-2-1",
        "2-1-2",
        "1-7-1",
        "wire",
        "7-2-1",
        "open 1-2-1",
        "open 2-1-2",
        "open 1-7-1",
    ]
    assert rows.replaces.tolist() == [NONE] * 3 + [1, NONE, 0, 1, 2]


def growing():
    """Bus 2 grows from the case's 150 MW to 200, and a wind farm comes at a new bus."""
    return {
        "buses": frame("bus,year,load_mw,latitude,longitude\n2,2035,200,50,8\nfarm,2030,0,,\nfarm,2035,0,,"),
        "stages": frame("year,discount_factor\n2030,1\n2035,0.5"),
        "generators": frame("generator,bus,capacity_mw,stage\nwind,farm,60,2035"),
        "corridors": frame(LINES + "a,1,2,0.1,80,5,1-2-1\nb,2,1,0.1,80,5,2-1-2\ntie,farm,2,0.2,60,30,"),
    }


def test_tables_give_a_case_stages_buses_and_generators(case):
    system = load_system(case, tables=growing())
    assert system.buses == ("1", "2", "7", "farm")
    assert [period.load_mw.tolist() for period in system.periods] == [[0, 150, 0, 0], [0, 200, 0, 0]]
    assert [period.ac.load_mvar[1] for period in system.periods] == [30, 40]
    assert system.coordinates[1].tolist() == [50, 8]
    found = solve(system, "multistage_resched", "milp")
    assert (found.cost, found.plan["name"].tolist()) == (5 + 5 + 0.5 * 30, ["a", "b", "tie"])


def test_tables_give_a_cases_loads_their_profiles(case):
    tables = {"buses": frame("bus,profile\n2,town"), "profiles": frame("hour,town\n1,0.5\n2,0.8")}
    checked = check_plan(load_system(case, tables=tables), frame("corridor,added\n1,0"), "static_resched")
    assert checked.feasible and checked.loading[0].loading_percent == pytest.approx(100)


def test_tables_go_with_a_bundled_system():
    tables = {"corridors": frame(LINES.replace("cost", "cost,max_new") + "big,6,2,0.05,600,50,1,")}
    assert solve(load_system("garver6", tables=tables), "static_resched", "milp").cost < 110


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"corridors": LINES + "x,1,9,0.1,90,5,"}, "column to_bus: '9' is not in the buses table"),
        ({"corridors": LINES + "1-2-1,1,2,0.1,90,5,"}, r"'1-2-1' is also the name in .*mpc\.branch row 1"),
        ({"buses": "bus,capacity_mw\n1,500"}, "could add to the case's generation there or replace it"),
        (
            {"generators": "generator,bus,capacity_mw\nG1,2,5"},
            "row 1, column generator: 'G1' is a name in ring",
        ),
        (
            {"buses": "bus,year,load_mw\n2,2040,240", "stages": "stage,discount_factor\n1,1\n2,0.5"},
            "needs a column year, to tell which stage the buses' 2040 is",
        ),
        ({"notes": "a,b\n1,2"}, "has no table that can go with a case"),
    ],
)
def test_tables_that_do_not_fit_their_case_are_refused(case, tables, message):
    with pytest.raises(InputError, match=message):
        load_system(case, tables={name: frame(text) for name, text in tables.items()})


@pytest.mark.parametrize(
    ("bus_3", "generators"),
    [
        ("3 2 0", "1 50 0 9 -9 1 100 1 50 0; 3 100 0 9 -9 1 100 1 100 0"),
        ("3 1 40", "1 150 0 9 -9 1 100 1 400 0"),
    ],
    ids=["a plant", "a load"],
)
def test_a_bus_that_only_the_tables_join_counts_in_the_fixed_dispatch(tmp_path, bus_3, generators):
    buses = "; ".join(f"{each} 0 0 0 1 1 0 230 1 1.1 0.9" for each in ("1 3 0", "2 1 150", bus_3))
    (tmp_path / "apart.m").write_text(
        f"mpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [{buses}];\nmpc.gen = [{generators}];\n"
        "mpc.branch = [1 2 0 0.1 0 200 200 200 0 0 1 -360 360];\n"
    )
    system = load_system(tmp_path / "apart.m", tables={"corridors": frame(LINES + "tie,3,2,0.1,200,30,")})
    assert solve(system, "static", "milp").cost == 30


@pytest.mark.parametrize(
    ("tables", "existing", "max_new"),
    [
        ({"existing_lines": LINES + "a,1,2,0.1,90,5,"}, [1], [0]),
        ({"lines": LINES + "a,1,2,0.1,90,5,", "candidate_lines": LINES + "b,1,2,0.1,90,5,"}, [1, 0], [0, 1]),
        (
            {"corridors": LINES.replace("replaces", "existing") + "a,1,2,0.1,90,5,0\nb,1,2,0.1,90,,2"},
            [0, 2],
            [1, 0],
        ),
    ],
)
def test_rows_beside_a_case_exist_or_may_be_built(case, tables, existing, max_new):
    rows = load_system(case, tables={name: frame(text) for name, text in tables.items()}).corridors
    assert (rows.existing[3:].tolist(), rows.max_new[3:].tolist()) == (existing, max_new)


def test_a_zero_does_not_silently_fail_to_close_a_cases_plant(case, caplog):
    load_system(case, tables={"buses": frame("bus,capacity_mw\n2,0\n1,0")})
    assert "row 2: capacity_mw is 0, but the case's generation there stays" in caplog.text


def test_years_beside_a_system_keep_its_budgets():
    system = load_system(
        WORKED / "projects", tables={"stages": frame("year,discount_factor\n2030,1\n2040,0.5")}
    )
    assert solve(system, "multistage_resched", "milp").cost == 38


def test_a_cap_on_circuits_rules_out_a_project_and_never_builds_a_part_of_it(tmp_path):
    tables = {
        "buses": frame("bus,load_mw,dispatch_mw\nA,0,80\nB,80,0"),
        "corridors": frame(
            "from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new,project\n"
            "A,B,0.1,0,100,20,2,double\nA,B,0.1,0,100,60,1,"
        ),
        "projects": frame("project,cost\ndouble,5"),
    }
    write_folder(capped := load_system(tables, max_new=1), tmp_path)
    systems = load_system(tables), capped, load_system(tmp_path)
    assert [solve(each, "static", "milp").cost for each in systems] == [45, 60, 60]
    with pytest.raises(InputError, match="max_new=1 rules out project double, which has a latest_stage"):
        load_system(tables | {"projects": frame("project,latest_stage\ndouble,1")}, max_new=1)


def numbered():
    """Parallel lines whose names are each other's row numbers, and one that has an upgrade's name."""
    return {
        "buses": frame("bus,load_mw,dispatch_mw\nA,0,80\nB,80,0"),
        "corridors": frame(
            "name,from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new\n"
            "2,A,B,0.1,1,100,20,1\n1,A,B,0.1,1,50,60,1\nreconductor 1,A,B,0.1,0,50,60,1"
        ),
        "contingencies": frame("contingency,corridor\nstorm,row 2"),
    }


def test_a_runs_tables_are_read_back_whatever_the_names(tmp_path):
    write_folder(load_system(numbered(), upgrades=["reconductor"]), tmp_path)
    again = load_system(tmp_path)
    assert again.corridors.replaces.tolist() == [NONE] * 3 + [0, 1]
    assert again.contingencies[0].circuits == ((1, 1),)


def test_a_number_that_is_also_a_name_is_said_to_be_the_row(caplog):
    system = load_system(numbered())
    assert check_plan(system, frame("corridor,added\n2,1")).cost == 60
    assert "row 1: corridor is taken as a row number" in caplog.text
    assert check_plan(system, frame("name,added\n2,1")).cost == 20
    make_problem(system, Mode(name="static_sc", outages=(2,)))
    assert "2 is taken as a row number. The corridor of that name is in row 1" in caplog.text


def test_a_cases_name_may_have_its_buses_either_way_round(case):
    system = load_system(case, candidates="duplicate")
    problem = make_problem(system, Mode(name="static_sc", outages=("7-1-1",)))
    assert problem.contingencies.can_fail.tolist() == [False, False, True]
    assert check_plan(system, frame("name,added\n7-1-1,1")).cost == system.corridors.cost[2]


def test_buses_alone_never_mean_a_replacement(case):
    with pytest.raises(InputError, match="no new circuit can be built in '1-7'"):
        check_plan(load_system(case, upgrades=["open"]), frame("from_bus,to_bus,added\n1,7,1"))


def test_scenarios_of_a_later_stage_alone_are_read_back(case, tmp_path):
    tables = {
        "buses": frame("bus,year,scenario,load_mw\n2,2035,high,200\n2,2035,low,100"),
        "stages": frame("year,discount_factor\n2030,1\n2035,0.5"),
    }
    write_folder(load_system(case, tables=tables), tmp_path / "system")
    periods = load_system(tmp_path / "system").periods
    assert [(each.stage, each.load_mw[1]) for each in periods] == [(0, 150), (1, 200), (1, 100)]


def test_the_expanded_case_is_the_last_stages_network(case, tmp_path):
    system = load_system(case, tables=growing(), upgrades=["open"])
    problem = make_problem(system, Mode(name="multistage_resched"))
    plan = problem.empty_plan().changed((0, 3, 1), (0, 4, 1), (1, 5, 1), (1, 8, 1))
    write_expanded_case(problem, plan, path := tmp_path / "expanded.m")
    expanded = load_system(path)
    assert expanded.corridors.rating_mw.tolist() == [80, 80, 60]
    assert expanded.corridors.reactance_pu == pytest.approx([0.1, 0.1, 0.2])
    assert expanded.periods[0].load_mw.tolist() == [0, 200, 0, 0]
    assert expanded.periods[0].generation_mw["capacity_mw"].tolist() == [400, 0, 0, 60]
    assert "% a (1-2): reconductor 1 of 1 circuit" in path.read_text()
    assert "% open 1-7-1: switch out 1 of 1 circuit" in path.read_text()


@pytest.fixture
def typed(tmp_path):
    problem = make_problem(load_system(WORKED / "projects"), Mode(name="multistage_resched"))

    def read(text):
        (tmp_path / "plan.csv").write_text(text)
        return read_plan(problem, tmp_path / "plan.csv")

    read.problem = problem
    return read


def test_plan_csv_has_a_row_for_each_project(typed, tmp_path):
    write_plan(
        typed.problem, plan := typed("stage,project\n1,substation\n2,detour"), path := tmp_path / "out.csv"
    )
    assert path.read_text().splitlines() == [
        "stage,corridor,from_bus,to_bus,added,cost,name,project",
        "1,,,,1,16,,substation",
        "2,3,A,C,1,10,north,",
        "2,4,C,B,1,10,south,",
        "2,,,,1,2,,detour",
    ]
    assert typed(path.read_text()) == plan
    assert typed("stage,corridor,project,added\n2,north,,1\n1,,substation,") == plan
    assert typed("stage,name,project,added\n2,south,detour,1\n1,,substation,1") == plan


def test_a_static_plan_may_be_a_list_of_projects(tmp_path):
    (tmp_path / "plan.csv").write_text("project\ndirect\n")
    assert check_plan(load_system(WORKED / "projects"), tmp_path / "plan.csv", "static_resched").cost == 50


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stage,project\n2,detour", "row 2: project detour requires project substation"),
        (
            "stage,project\n1,substation\n2,detour\n1,direct",
            "row 4: project direct and project detour are of one group, route",
        ),
        ("stage,project\n1,drect", "row 2, column project: 'drect' is no project .* Did you mean direct"),
        ("stage,project\n1,direct\n2,direct", "row 3, column project: builds project direct more than once"),
        (
            "stage,corridor,added\n1,nort,1",
            "row 2, column corridor: 'nort' is no corridor .* Did you mean north",
        ),
        ("stage,corridor,added\n1,north,1\n2,south,1", r"row 3: south \(C-B\) needs all its 1 circuit"),
        ("stage,corridor,added\n1,5,1", "row 2, column corridor: '5' is not between 1 and 4"),
        ("stage,corridor,name,added\n1,2,north,1", "row 2, column corridor: is 'direct', not 'north'"),
    ],
)
def test_a_typed_plan_that_breaks_a_rule_is_refused(typed, text, message):
    with pytest.raises(InputError, match=message):
        typed(text)


def test_a_plan_may_not_replace_one_circuit_twice():
    with pytest.raises(InputError, match=r"small \(A-B\) and large \(A-B\) replace more circuits than exist"):
        check_plan(load_system(WORKED / "shifter"), frame("corridor,added\nsmall,1\nlarge,1"))


def test_a_plan_over_its_budget_fails_its_check():
    checked = check_plan(
        load_system(WORKED / "projects"), frame("stage,project\n2,direct"), "multistage_resched"
    )
    assert (checked.feasible, checked.failing) == (False, [])
    assert checked.broken_budgets == ["50 against stage 2's budget of 45"]


def test_too_many_projects_are_refused():
    with pytest.raises(InputError, match="past the limit of 2,000"):
        with_projects("project,cost\n" + "".join(f"p{at},1\n" for at in np.arange(2_001)))
