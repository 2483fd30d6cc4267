"""The workbook, the GeoJSON, and the expanded network in PyPSA and for pandapower."""

import json
import shutil
import subprocess
from math import inf

import numpy as np
import openpyxl
import pandas as pd
import pytest
from commands import run, runner
from dc_flows import flow_error_mw
from networks import DATA
from studies import random_allowed_plan
from supply_studies import random_supply_study

import tep_runner as tep
from tep_runner.evaluation.verification import verify
from tep_runner.study.exports import export_network
from tep_runner.study.flows import flows_of

pytestmark = pytest.mark.filterwarnings("ignore")
FORMULA = "=1+1"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two islands across the 180th meridian, and a bus without coordinates."""
    buses = {"bus": [FORMULA, "007", "mine"], "load_mw": [0, 90, 5], "dispatch_mw": [95, 0, 0]}
    buses |= {"latitude": [-16.0, -18.0, None], "longitude": [179.0, -179.0, None]}
    corridors = {"from_bus": [FORMULA, "007"], "to_bus": ["007", "mine"], "reactance_pu": 0.1, "existing": 1}
    corridors |= {"rating_mw": 50, "cost": 12.5, "max_new": 2}
    system = tep.load_system({"buses": pd.DataFrame(buses), "corridors": pd.DataFrame(corridors)})
    tep.study_plan(system, pd.DataFrame({"corridor": [1], "added": 1})).write(
        path := tmp_path_factory.mktemp("study")
    )
    return path


def test_the_workbook_has_numbers_units_frozen_headers_and_text_as_text(folder):
    book = openpyxl.load_workbook(folder / "study.xlsx")
    assert set(book.sheetnames) == {"plan", *(each.stem for each in folder.glob("*.csv"))}
    assert all(sheet.freeze_panes == "A2" for sheet in book)
    row = {head.value: cell for head, cell in zip(*book["need"].iter_rows(), strict=True)}
    assert (row["loading (%)"].value, row["flow (MW)"].value) == (190, 95)
    assert [(row[end].value, row[end].data_type) for end in ("from bus", "to bus")] == [
        (FORMULA, "s"),
        ("007", "s"),
    ]


def test_the_geojson_has_longitude_first_and_is_cut_at_the_meridian(folder):
    collection = json.loads((folder / "network.geojson").read_text(encoding="utf-8"))
    first, _, mine, line, spur = collection["features"]
    assert collection.keys() == {"type", "features"} and first["geometry"]["coordinates"] == [179, -16]
    assert line["geometry"]["coordinates"] == [[[179, -16], [180, -17]], [[-180, -17], [-179, -18]]]
    assert mine["geometry"] is None and spur["geometry"] is None
    shown = [
        line["properties"][each]
        for each in ("added", "loading_percent", "overload_before_percent", "overload_percent")
    ]
    assert shown == [1, 95, 190, None]


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("soffice") and shutil.which("ogrinfo")), reason="needs LibreOffice and GDAL"
)
def test_libreoffice_and_gdal_open_them(folder, tmp_path):
    profile = f"-env:UserInstallation={tmp_path.as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "csv", folder / "study.xlsx"],
        cwd=tmp_path,
        check=True,
    )
    assert f"1,1,{FORMULA},007,1,12.5" in (tmp_path / "study.csv").read_text()
    assert "Feature Count: 5" in subprocess.check_output(
        ["ogrinfo", "-al", "-so", folder / "network.geojson"], text=True
    )


def opened(path=None):
    import pypsa

    with pypsa.option_context("general.allow_network_requests", False):
        return pypsa.Network(*filter(None, [path]))


def between_buses(ends, flows_mw):
    """Summed for each pair of buses, in the order of their names."""
    found = {}
    for (start, end), mw in zip(ends, flows_mw, strict=True):
        pair = tuple(sorted((start, end)))
        found[pair] = found.get(pair, 0) + (mw if start < end else -mw)
    return {pair: mw for pair, mw in found.items() if abs(mw) > 1e-3}


def pypsa_flows_mw(network, snapshot):
    branches = [
        (each.static.query("active"), each.dynamic.p0)
        for each in (network.c.lines, network.c.transformers, network.c.links)
    ]
    ends = [pair for table, _ in branches for pair in zip(table.bus0, table.bus1, strict=True)]
    return between_buses(ends, [p0.at[snapshot, name] for table, p0 in branches for name in table.index])


def test_pypsa_gives_our_flows_with_stores_plants_links_shifters_and_upgrades(tmp_path):
    compared = 0
    for seed in range(16):
        study = random_supply_study(seed, inf)
        study.budgets, study.mode = [None] * len(study.budgets), study.mode | {"budget": 1e9}
        problem = study.problem()
        checked = verify(problem, random_allowed_plan(problem, np.random.default_rng(seed)))
        if checked.intact_shed_mw.max() > problem.tolerance_mw:
            continue
        export_network(flows := flows_of(problem, checked), tmp_path / "grid.nc")
        (network := opened(tmp_path / "grid.nc")).lpf()
        period, point = flows.pictures[-1].period, flows.pictures[-1].point
        buses = np.array(problem.system.buses)
        expected = between_buses(
            zip(buses[problem.from_bus], buses[problem.to_bus], strict=True), point.flow_mw
        )
        assert pypsa_flows_mw(network, network.snapshots[period % problem.timetable.rows]) == pytest.approx(
            expected, abs=5e-3
        ), seed
        compared += 1
    assert compared >= 6


@pytest.mark.parametrize("all_snapshots", [False, True])
def test_a_pypsa_network_goes_back_with_its_names_and_other_data(tmp_path, all_snapshots):
    network = opened()
    network.set_snapshots(["night", "noon"])
    network.add(
        "Bus",
        ["north", "south", "town"],
        v_nom=[380, 380, 110],
        x=[9, 9.5, 10],
        y=[53, 50, 50.1],
        operator="us",
    )
    network.add(
        "Line", ["old", "weak"], bus0="north", bus1="south", x=[40, 30], r=4, s_nom=[100, 60], length=90
    )
    network.add("Line", "idea", bus0="north", bus1="south", x=5, s_nom_extendable=True, s_nom_mod=90)
    network.add("Transformer", "step", bus0="south", bus1="town", x=0.1, s_nom=100, tap_ratio=1.05)
    network.add("Generator", ["wind", "gas"], bus=["north", "town"], p_nom=[300, 40], marginal_cost=[1, 70])
    network.add("Load", "homes", bus="town", p_set=[80.0, 150.0])
    network.export_to_netcdf(tmp_path / "theirs.nc")
    system = tep.load_system(
        tmp_path / "theirs.nc",
        candidates="duplicate",
        upgrades=["reconductor"],
        load_scale=1.1,
        all_snapshots=all_snapshots,
    )
    rows = system.corridors
    upgrade = 1 + int(np.flatnonzero(rows.replaces == 1)[0])
    found = tep.study_plan(
        system,
        pd.DataFrame({"corridor": [rows.called("step")[0] + 1, upgrade], "added": 1}),
        "static_resched",
    )
    found.export(tmp_path / "ours.nc")
    (back := opened(tmp_path / "ours.nc")).lpf()
    assert back.lines.active[["old", "weak", "idea"]].tolist() == [True, False, False]
    assert (back.buses.operator["town"], back.lines.r["old"], back.loads_t.p_set.homes["night"]) == (
        "us",
        4,
        80,
    )
    assert back.transformers.tap_ratio.to_dict() == {"step": 1.05, "step new 1": 1.05}
    flows = found.flows
    assert pypsa_flows_mw(back, "noon") == pytest.approx(
        between_buses(zip(flows.from_bus, flows.to_bus, strict=True), flows.flow_mw)
    )
    assert back.lines_t.p0.old["noon"] == pytest.approx(flows.flow_mw[0])
    assert system.coordinates[0].tolist() == [53, 9]


def test_a_pandapower_file_goes_back_whole_and_reads_as_the_expanded_network(tmp_path):
    """`make pandapower-check` has pandapower itself solve such files."""
    system = tep.load_system(DATA / "pandapower.json", candidates="duplicate", scale=0.5)
    found = tep.study_plan(system, pd.DataFrame({"corridor": [1, 5], "added": 1}), "static")
    found.export(tmp_path / "back.json")
    theirs, ours = (
        json.loads(path.read_text())["_object"] for path in (DATA / "pandapower.json", tmp_path / "back.json")
    )
    assert ours.keys() == theirs.keys() and all(
        ours[each] == theirs[each] for each in ("measurement", "switch", "motor")
    )
    again = tep.load_system(tmp_path / "back.json")
    assert (
        again.buses == system.buses and again.corridors.existing.sum() == system.corridors.existing.sum() + 2
    )
    before, after = (
        between_buses(zip(each.from_bus, each.to_bus, strict=True), each.flow_mw)
        for each in (found.flows, tep.study_plan(again, None).flows)
    )
    assert after == pytest.approx(before, abs=1e-4)


def test_a_new_generator_takes_the_voltage_set_point_of_its_bus(tmp_path):
    """pandapower refuses two set points at one bus. The case's missing prices must not stop the study."""
    network = json.loads((DATA / "pandapower.json").read_text())
    del network["_object"]["poly_cost"]
    units = json.loads(network["_object"]["gen"]["_object"])
    units["data"][0][units["columns"].index("vm_pu")] = 1.03
    network["_object"]["gen"]["_object"] = json.dumps(units)
    (tmp_path / "grid.json").write_text(json.dumps(network))
    case = tep.load_system(tmp_path / "grid.json")
    theirs = ("bus", units["data"][0][units["columns"].index("bus")])
    (bus,) = (name for name, key in case.source.buses.items() if key == theirs)
    (tmp_path / "more").mkdir()
    (tmp_path / "more/generators.csv").write_text(f"name,bus,capacity_mw,cost_per_mwh\nsun,{bus},10,1\n")
    system = tep.load_system(tmp_path / "grid.json", tables=tmp_path / "more", scale=0.5)
    tep.study_plan(system, None, "static_resched").export(tmp_path / "back.json")
    back = json.loads(json.loads((tmp_path / "back.json").read_text())["_object"]["gen"]["_object"])
    assert pd.DataFrame(back["data"], columns=back["columns"]).set_index("name").vm_pu["sun"] == 1.03


def test_the_commands_export_and_refuse_to_overwrite_their_input(workdir):
    done = runner(workdir, "algo=milp", "export=garver.json", "hydra.run.dir=run", "figures=false")
    assert done.returncode == 0, done.stderr
    flows = pd.read_csv(workdir / "run/flows.csv")
    each_mw = (flows.flow_mw / flows.circuits).repeat(flows.circuits)
    assert flow_error_mw(tep.load_system(workdir / "garver.json"), list(each_mw), []) < 1e-4
    check = ("-m", "tep_runner.check", "system=custom", "system.path=garver.json")
    assert "is the network that is read" in run(workdir, *check, "export=garver.json").stderr
    assert ".nc for PyPSA" in run(workdir, *check, "export=garver.raw").stderr
    done = run(workdir, *check, "export=again.nc")
    assert (
        done.returncode == 0
        and "No corridor is overloaded" in done.stdout
        and len(opened(workdir / "again.nc").lines) == 13
    )
