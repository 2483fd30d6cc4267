"""Stores, plants and hourly ratings as tables, alone and beside a case."""

import shutil

import numpy as np
import pandas as pd
import pytest
from networks import DATA

from tep_runner import InputError, check_plan, load_system, solve
from tep_runner.formats.tables.writer import data_hash, write_folder

BATTERY = DATA / "worked" / "battery"
TOTAL = {"objective": "total"}
HEADER = "storage,bus,power_mw,energy_mwh,efficiency,cost_per_mwh,project,stage\n"


@pytest.fixture
def changed(tmp_path):
    def read(options=None, **tables):
        shutil.copytree(BATTERY, tmp_path / "system", dirs_exist_ok=True)
        for name, text in tables.items():
            (tmp_path / "system" / f"{name}.csv").write_text(text)
        return load_system(tmp_path / "system", **(options or {}))

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Storage;Bus;Power (kW);Energy (kWh);Efficiency;Project\nCell;B;30000;60000;0,8;cell\n",
        "storage,bus,power_mw,Energy [GWh],Efficiency (%),project\nCell,B,30,0.06,80,cell\n",
        "Our batteries\n\nstorage,bus,power_mw,energy_mwh,efficiency,project\nCell,B,30 MW,60 MWh,80%,cell\n",
    ],
)
def test_a_storage_table_as_people_save_it(changed, text):
    assert data_hash(changed(storage=text)) == data_hash(load_system(BATTERY))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Cell,C,30,60,,,cell,", "row 2, column bus.*'C'"),
        ("Cell,B,0,60,,,cell,", "row 2, column power_mw.*not above 0"),
        ("Cell,B,30,,,,cell,", "row 2, column energy_mwh"),
        ("Cell,B,30,60,80,,cell,", "row 2, column efficiency.*above 1"),
        ("Cell,B,30,60,,-1,cell,", "row 2, column cost_per_mwh.*negative"),
        ("Cell,B,30,60,,,cell,2", "row 2, column stage"),
        ("Cell,B,30,60,,,cell,\nCell,B,30,60,,,cell,1", "row 3, column storage.*repeats row 2"),
        ("\n".join(f"S{at},B,1,1,,,," for at in range(2001)), "2,001 stores are past the limit"),
    ],
    ids=lambda each: each[:24],
)
def test_a_bad_store_is_refused_by_its_row(changed, row, message):
    with pytest.raises(InputError, match=f"storage.csv.*{message}"):
        changed(storage=f"{HEADER}{row}\n")


@pytest.mark.parametrize(
    ("options", "rules", "message"),
    [
        ({"draws": 5, "load_spread": 0.1}, {}, "system.draws cannot go with the storage"),
        ({"cycle_hours": 1.5}, {}, "no whole number of rows"),
        ({"all_snapshots": True}, {}, "system.all_snapshots is for PyPSA"),
        ({}, {"network": "ac"}, "storage cannot go with mode.network=ac"),
        ({}, {"value_of_lost_load": 300}, "value_of_lost_load needs objective=total"),
        ({}, {"carbon_price": 5}, "carbon_price needs objective=total"),
        ({}, {"storage_reserve_hours": 2}, "storage_reserve_hours"),
    ],
)
def test_combinations_are_refused_by_name(options, rules, message):
    with pytest.raises(InputError, match=message):
        solve(load_system(BATTERY, **options), "static_resched", mode_options=rules)


def test_a_cycle_past_the_limit_is_refused(changed):
    with pytest.raises(InputError, match="cycles of 800 rows, past the limit of 744"):
        changed({"cycle_hours": 800}, profiles="hour,load\n" + "".join(f"{at},0.5\n" for at in range(800)))


@pytest.mark.parametrize(
    ("options", "cost"), [({}, 20), ({"cycle_hours": 1}, 50), ({"row_hours": 2}, 20), ({"row_hours": 3}, 50)]
)
def test_cycles_and_the_length_of_a_row(options, cost):
    """The peak lacks 30 MW, and the cell holds 60 MWh."""
    assert solve(load_system(BATTERY, **options), "static_resched", "milp").cost == cost


def test_the_written_tables_are_the_same_system(changed, tmp_path):
    system = changed(
        corridors="from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new,profile\nA,B,0.1,1,100,50,1,air\n",
        profiles="hour,load,air,wind\n1,0.5,1.1,0.9\n2,1,0.9,0.2\n",
        generators="generator,bus,capacity_mw,co2_t_per_mwh,profile,project\nCoal,A,300,1,,\nWind,B,50,,wind,farm\n",
    )
    write_folder(system, tmp_path / "copy")
    assert data_hash(load_system(tmp_path / "copy")) == data_hash(system) != data_hash(load_system(BATTERY))


@pytest.mark.parametrize(
    ("heading", "cells"), [("air", (1, 1.3)), ("air (%)", (100, 130)), ("air (MW)", (100, 130))]
)
def test_a_rating_that_rises_with_the_load_spares_the_line(changed, heading, cells):
    system = changed(
        corridors="from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new,profile\nA,B,0.1,1,100,50,1,air\n",
        profiles=f"hour,load,{heading}\n1,0.5,{cells[0]}\n2,1,{cells[1]}\n",
    )
    assert solve(system, "static_resched", "milp").cost == 0


@pytest.mark.parametrize(
    ("heading", "cell"), [("co2_t_per_mwh", 0.9), ("CO2 (kg/MWh)", 900), ("CO2 (g/kWh)", 900)]
)
def test_emissions_in_their_units(changed, heading, cell):
    system = changed(
        {"cost_unit": 1e6}, generators=f"generator,bus,capacity_mw,{heading}\nCoal,A,300,{cell}\n"
    )
    checked = check_plan(
        system, pd.DataFrame({"corridor": [1], "added": [1]}), "static_resched", mode_options=TOTAL
    )
    assert checked.co2_t == pytest.approx(0.9 * 130 * 2.5 * 2190)


def test_scale_leaves_stores_and_projects_as_they_are(changed):
    system = changed(
        {"scale": 2}, generators="generator,bus,capacity_mw,project\nCoal,A,300,\nGas,B,40,gas\n"
    )
    assert np.ravel(system.generators.capacity_mw).tolist() == [600, 40]
    assert system.storage.power_mw.tolist() == [30]


@pytest.mark.parametrize(("power_mw", "cost"), [(40, 1), (39, 6)])
def test_a_store_beside_a_case_stands_in_for_a_line(power_mw, cost):
    """The outage of 1-3 leaves bus 3 short of 40 MW, and a second circuit costs 6."""
    tables = {
        "storage": pd.DataFrame({"bus": [3], "power_mw": power_mw, "energy_mwh": 80, "project": "cell"}),
        "projects": pd.DataFrame({"project": ["cell"], "cost": 1}),
    }
    system = load_system(DATA.parents[1] / "examples/three_buses.m", candidates="duplicate", tables=tables)
    assert solve(system, "static_sc_resched", "milp").cost == cost


def test_a_plant_that_is_not_built_takes_no_share_of_a_profile_in_mw(changed, caplog):
    system = changed(
        generators="generator,bus,capacity_mw,profile,project\nOld,B,50,wind,\nNew,B,100,wind,farm\n",
        buses="bus,load_mw\nA,0\nB,40\n",
        profiles="hour,wind (MW)\n1,40\n2,45\n",
        projects="project,cost\ncell,20\nfarm,30\n",
    )
    assert system.profiles.factor.ravel().tolist() == [0.8, 0.9]
    assert solve(system, "static_resched", "milp").cost == 0
    assert "which the existing generators share" in caplog.text


@pytest.mark.parametrize(("projects", "warns"), [("Cell,20", True), ("cell,", True), ("cell,0", False)])
def test_a_store_without_a_cost_is_warned_of(changed, caplog, projects, warns):
    changed(projects=f"project,cost\n{projects}\n")
    assert ("of project 'cell', so they are free" in caplog.text) == warns


def test_drawing_scenarios_makes_no_plant_curtailable():
    tables = {
        name: pd.read_csv(BATTERY / f"{name}.csv")
        for name in ("buses", "corridors", "generators", "profiles")
    }
    system = load_system(tables, cost_unit=1e6, draws=5, load_spread=0.01, generation_spread=0.01)
    assert solve(system, "static_resched", "milp", mode_options=TOTAL).curtailed_mwh == 0
