"""AC data in tables and cases."""

import numpy as np
import pytest
from ac_cases import ac_problem, from_case, from_tables, random_case, two_buses

from tep_runner import InputError, load_system
from tep_runner.formats.tables.writer import data_hash, write_folder
from tep_runner.planning.posing import make_problem
from tep_runner.problem.mode import Mode

DC_BUSES = "bus,load_mw / 1,0 / 2,100"


def test_a_case_goes_through_the_tables_unchanged(tmp_path):
    case = random_case(2)
    system = ac_problem(from_case(tmp_path, case, scale=1.5)).system
    assert system.periods[0].load_mw == pytest.approx(1.5 * case["bus"][:, 2])
    assert system.periods[0].ac.load_mvar == pytest.approx(1.5 * case["bus"][:, 3])
    assert system.generators.max_mvar == pytest.approx(case["gen"][:, 3])
    assert system.corridors.reactance_pu[:6] == pytest.approx(case["branch"][:, 3] * 100 / case["baseMVA"])
    write_folder(system, tmp_path / "system")
    assert data_hash(ac_problem(load_system(tmp_path / "system")).system) == data_hash(system)


def test_headings_and_units_as_people_type_them(tmp_path):
    system = from_tables(
        tmp_path,
        buses="Bus,Load (MW),Load (kVAr),Vmin (%),Vmax,Bs (MVAr) / 1,0,0,90,1.1,0 / 2,100,20000,92,,15",
        corridors="From,To,kV,R (ohm),X (ohm),Charging (MVAr),Tap,existing,MVA limit,rating,cost,max_new"
        " / 1,2,200,4,40,12,0,1,,90,1,1",
        generators="Unit,Bus,Pmax,Qmin (p.u.),Qmax / g,1,200,-0.5,",
    ).in_ac()
    assert np.array(system.periods[0].ac) == pytest.approx(
        np.array([[0, 20], [0.9, 0.92], [1.1, 1.05], [0, 0], [0, 15]])
    )
    assert np.ravel(system.ac) == pytest.approx([0.01, 0.12, 1])
    assert (system.generators.min_mvar[0], system.generators.max_mvar[0]) == (-50, np.inf)
    assert system.unmodelled == ("corridors column 'MVA limit'",)


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("load_mvar", "n/a", "row 3, column load_mvar: 'n/a' is not a number"),
        ("v_max_pu", "241.5", "row 3, column v_max_pu: '241.5' is not in p.u."),
        ("v_min_pu", "1.1", "row 3, column v_min_pu: 1.1 is above the v_max_pu of 1.05"),
        ("Vmin (kV)", "218", "row 1, column 'Vmin .kV.' .v_min_pu.: 'kV' is no unit"),
    ],
)
def test_a_fault_in_ac_data_stops_only_the_ac_model(tmp_path, column, cell, message):
    system = two_buses(tmp_path / "faulty", buses=f"bus,load_mw,{column} / 1,0, / 2,100,{cell}")
    assert data_hash(system) == data_hash(two_buses(tmp_path / "plain", buses=DC_BUSES))
    with pytest.raises(InputError, match=f"buses.csv, {message}"):
        ac_problem(system)


def test_a_fault_in_a_cases_ac_data_names_its_row(tmp_path):
    case = random_case(0)
    case["bus"][2, 11:] = 0.9, 1.1
    system = from_case(tmp_path, case)
    with pytest.raises(InputError, match=r"mpc.bus row 3\), column vmin: 1.1 is above vmax"):
        ac_problem(system)


def test_assumed_data_is_named(caplog):
    make_problem(load_system("garver6_ac"), Mode(network="ac"))
    assert "lacks AC data" not in caplog.text
    make_problem(load_system("garver6"), Mode(network="ac"))
    assert all(
        words in caplog.text for words in ("no reactive load", "no resistance", "no limit on the MVAr")
    )


def test_a_reactive_load_follows_its_profile(tmp_path):
    buses = "bus,load_mw,load_mvar,profile / 1,0,0, / 2,100,20,day"
    problem = ac_problem(two_buses(tmp_path, buses=buses, profiles="hour,day / 1,0.5 / 2,1"))
    assert [problem.timetable.ac_buses(hour).load_mvar[1] for hour in (0, 1)] == [10, 20]


def test_a_bare_resistance_beside_ohms_is_refused(tmp_path):
    corridors = "from,to,kV,R,X (ohm),existing,rating,cost,max_new / 1,2,230,2.6,26,1,90,1,1"
    with pytest.raises(InputError, match=r"column 'R' .resistance_pu.: has no unit"):
        ac_problem(two_buses(tmp_path, corridors=corridors))


def test_a_dc_run_names_the_columns_that_it_leaves_out(caplog):
    make_problem(load_system("garver6_ac"), Mode())
    assert "only mode.network=ac uses buses column load_mvar" in caplog.text
