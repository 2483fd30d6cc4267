"""PyPSA networks, against PyPSA's own `lpf` and `optimize`."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from check_other_tools import pypsa_error_mw
from dc_flows import flow_error_mw
from networks import DATA

from tep_runner import InputError, load_system, solve

pytestmark = pytest.mark.filterwarnings("ignore")
MISREAD = DATA / "misread"
TOTAL = {"objective": "total"}


def opened(path):
    import pypsa

    with pypsa.option_context("general.allow_network_requests", False):
        return pypsa.Network(path)


def optimum(network):
    status, _ = network.optimize(solver_options={"threads": 1, "output_flag": False})
    return network.objective if status == "ok" else None


@pytest.mark.parametrize("name", ["network.nc", "folder"])
def test_pypsa_flows_match_pypsa(tmp_path, name):
    import pypsa

    network = pypsa.Network(snapshots=["night", "noon"])
    network.add("Bus", ["north", "east", "south", "town"], v_nom=[380, 380, 380, 110])
    network.add(
        "Line",
        "a",
        bus0="north",
        bus1="east",
        x=40,
        s_nom=100,
        s_max_pu=0.7,
        s_nom_extendable=True,
        s_nom_max=300,
        capital_cost=2,
    )
    network.add(
        "Line", "b", bus0="north", bus1="south", type="Al/St 240/40 4-bundle 380.0", length=90, s_nom=500
    )
    network.add("Line", "c", bus0="east", bus1="south", x=9, s_nom=50, active=False)
    network.add(
        "Transformer",
        ["t", "u"],
        bus0=["east", "south"],
        bus1="town",
        x=0.1,
        s_nom=200,
        tap_ratio=[1.05, 1],
        phase_shift=[2.0, 0.0],
    )
    network.add(
        "Generator",
        ["hydro", "gas"],
        bus=["north", "south"],
        p_nom=[400, 90],
        p_set=[0, 40],
        control=["Slack", "PQ"],
    )
    network.add("Load", "city", bus="town", p_set=[60, 170])
    (network.export_to_netcdf if name.endswith(".nc") else network.export_to_csv_folder)(tmp_path / name)
    network.lpf()
    expected = [*network.lines_t.p0.loc["noon", ["a", "b"]], *network.transformers_t.p0.loc["noon"]]
    system = load_system(tmp_path / name)
    assert flow_error_mw(system, expected) < 1e-6
    lines = system.corridors
    assert (lines.rating_mw[0], lines.cost[lines.max_new > 0].tolist()) == (70, [200, 200])


def test_a_dc_grid_has_the_flows_of_pypsa():
    assert pypsa_error_mw(MISREAD / "pypsa_dc_grid") < 1e-9


def random_network(seed):
    """Each attribute that decides a dispatch's cost, on a ring with a chord, a DC grid and a link."""
    import pypsa

    rng, network = np.random.default_rng(seed), pypsa.Network(snapshots=[0, 1])
    network.add("Bus", list("abcd"), v_nom=220)
    network.add("Bus", list("xyz"), v_nom=300, carrier="DC")
    for start, end in ("ab", "bc", "cd", "ac", "xy", "yz", "xz"):
        limits = {
            "s_nom": rng.uniform(40, 150),
            "s_max_pu": 0.8,
            "v_ang_max": rng.uniform(1, 6) if start < "x" else np.inf,
        }
        network.add(
            "Line", start + end, bus0=start, bus1=end, x=rng.uniform(5, 40), r=rng.uniform(1, 5), **limits
        )
    network.add(
        "Transformer",
        "t",
        bus0="d",
        bus1="a",
        x=0.1,
        s_nom=120,
        tap_ratio=1.04,
        phase_shift=[0, rng.uniform(-1, 1)],
    )
    network.add("Link", "in", bus0="a", bus1="x", p_nom=90, p_min_pu=-0.5)
    network.add("Process", "out", bus0="z", bus1="c", p_nom=rng.uniform(20, 90))
    network.add(
        "Generator", "wind", bus="a", p_nom=500, p_max_pu=[1, rng.uniform(0.3, 0.9)], marginal_cost=[9, 2]
    )
    network.add("Generator", "gas", bus="b", p_nom=70, marginal_cost=30, active=bool(seed % 2))
    for bus in "bcdy":
        network.add("Load", bus, bus=bus, p_set=[0, rng.uniform(20, 110)])
        network.add(
            "Generator", f"shed {bus}", bus=bus, p_nom=1e6, sign=1e-3, marginal_cost=rng.uniform(0.1, 0.3)
        )
    return network


@pytest.mark.parametrize("seed", range(4))
def test_an_hour_costs_what_pypsa_finds(seed):
    network = random_network(seed)
    network.snapshot_weightings.loc[0] = 0
    expected = optimum(network)
    solution = solve(load_system(network, cost_unit=1), "static_resched", "cha", mode_options=TOTAL)
    assert solution.cost / 8760 == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["pypsa_piecewise", "pypsa_phase_shift_series", "pypsa_s_max_pu_0"])
def test_cost_or_infeasibility_is_that_of_pypsa(name):
    path = next((MISREAD / name).glob("*.nc"), MISREAD / name)
    solution = solve(load_system(path, cost_unit=1), "static_resched", "milp", mode_options=TOTAL)
    assert (solution.cost and solution.cost / 8760) == pytest.approx(optimum(opened(path)))


def test_modules_are_built_as_pypsa_builds_them():
    network = opened(MISREAD / "pypsa_new_line_s_nom_0")
    solution = solve(load_system(network), "static_resched", "milp")
    optimum(network)
    assert (solution.plan.added.sum() * 100, solution.cost) == (network.lines.s_nom_opt["AB"], 1000)


def test_what_is_not_modelled_is_named_whatever_it_is(tmp_path):
    network = opened(MISREAD / "pypsa_s_nom_min")
    network.add("Store", "tank", bus="B", e_nom=5)
    network.add("Generator", "slow", bus="B", p_nom=5, ramp_limit_up=0.1, fuel_contract=3)
    network.export_to_csv_folder(tmp_path)
    (tmp_path / "flywheels.csv").write_text("name,bus\nf,B\n")
    (tmp_path / "loads-p_set.csv").write_text(",nobody\n0,5\n")
    said = "; ".join(load_system(tmp_path).unmodelled)
    assert all(
        each in said
        for each in ("stores (1): 'tank'", "ramp_limit_up", "fuel_contract", "flywheels", "nobody")
    )


def test_a_folder_saved_again_by_a_spreadsheet(tmp_path):
    folder = shutil.copytree(MISREAD / "pypsa_retired_plant", tmp_path / "copy")
    for path in folder.glob("*.csv"):
        path.write_text(path.read_text().replace("\n", "\r\n"), encoding="utf-16")
    assert solve(load_system(folder), "static_resched", "milp").cost == 500
    (folder / "loads-p_set.csv").write_text("sep=;\n; L\n0;90,0\n;\n1;250,5\n")
    (folder / "buses.csv").write_text("V Nom\tName\n100\tA\n100\tB\n")
    system = load_system(folder)
    assert (system.periods[0].load_mw[1], system.corridors.reactance_pu[0]) == (250.5, pytest.approx(0.1))
    (folder / "buses.csv").write_text("Our buses,\nname,v_nom\nA,100\nB,100\n")
    with pytest.raises(InputError, match=r"buses.csv, row 1: has no heading name"):
        load_system(folder)


def test_a_network_object_is_left_as_it_is():
    network = random_network(0)
    system = load_system(network)
    assert (network.lines.x_pu_eff == 0).all() and system.buses == tuple("abcdxyz")


def test_a_damaged_file_gets_a_message(tmp_path):
    (tmp_path / "bad.nc").write_text("not a network\n")
    with pytest.raises(InputError, match="could not read it as"):
        load_system(tmp_path / "bad.nc")


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    with pytest.raises(InputError, match=r"pip install 'tep-runner\[pypsa\]'"):
        load_system(MISREAD / "pypsa_dc_grid")


def test_pypsa_links_between_electric_buses_are_links(tmp_path, caplog):
    import pypsa

    network = pypsa.Network()
    network.add("Bus", ["a", "b", "tank"], carrier=["AC", "AC", "H2"])
    network.add("Link", "cable", bus0="a", bus1="b", p_nom=80, p_min_pu=-0.5)
    network.add("Link", "electrolyser", bus0="b", bus1="tank", p_nom=10, efficiency=0.7)
    network.add("Generator", "wind", bus="a", p_nom=100)
    network.add("Load", "town", bus="b", p_set=50)
    network.export_to_netcdf(tmp_path / "network.nc")
    lines = load_system(tmp_path / "network.nc").corridors
    assert (lines.is_link.tolist(), lines.rating_mw[0], lines.reverse_rating_mw[0]) == ([True], 80, 40)
    assert "links that are no DC lines (1): 'electrolyser'" in caplog.text


def network_with_hours(seed, hours=1):
    import pypsa

    rng, network = np.random.default_rng(seed), pypsa.Network(snapshots=range(6))
    network.snapshot_weightings["objective"] = rng.uniform(100, 900, 6)
    network.snapshot_weightings["stores"] = hours
    network.add("Bus", ["a", "b", "c"], v_nom=220)
    network.add("Line", "ab", bus0="a", bus1="b", x=20, s_nom=60, s_max_pu=rng.uniform(0.6, 1.2, 6))
    network.add("Line", ["bc", "ac"], bus0=["b", "a"], bus1="c", x=30, s_nom=50)
    network.add("Link", "dc", bus0="a", bus1="c", p_nom=20, p_max_pu=rng.uniform(0, 1, 6))
    network.add("Generator", "wind", bus="a", p_nom=200, p_max_pu=rng.uniform(0, 1, 6))
    network.add("Generator", ["gas", "oil"], bus=["b", "c"], p_nom=[40, 300], marginal_cost=[50, 140])
    for name, bus in (("town", "c"), ("mill", "c"), ("farm", "b")):
        network.add("Load", name, bus=bus, p_set=rng.uniform(10, 70, 6))
    sizes = {"p_nom": 30, "max_hours": 1.5, "efficiency_store": 0.9, "efficiency_dispatch": 0.8}
    network.add("StorageUnit", "lake", bus="c", **sizes, marginal_cost=3, cyclic_state_of_charge=True)
    return network


@pytest.mark.parametrize(("seed", "hours"), [(0, 1), (1, 1), (2, 3)])
def test_all_snapshots_cost_what_pypsa_finds(seed, hours, caplog):
    system = load_system(network_with_hours(seed, hours), all_snapshots=True, cost_unit=1, row_hours=hours)
    assert "not modelled" not in caplog.text
    found = solve(system, "static_resched", mode_options=TOTAL)
    assert found.cost == pytest.approx(optimum(network_with_hours(seed, hours)), rel=1e-7)


def test_what_all_snapshots_leave_out_is_named(caplog):
    network = network_with_hours(0, hours=3)
    network.add("StorageUnit", "dam", bus="a", p_nom=9, inflow=[1.0, 2, 3, 4, 5, 6], standing_loss=0.01)
    network.add("Generator", "trade", bus="a", p_nom=9, marginal_cost=[1.0, 2, 3, 4, 5, 6])
    load_system(network, all_snapshots=True)
    for named in (
        "inflow",
        "standing_loss",
        "not cyclic",
        "changes in the marginal_cost",
        "system.row_hours=1",
    ):
        assert named in caplog.text


def test_set_points_and_a_cut_cycle_are_named(caplog):
    network = network_with_hours(0)
    network.add("StorageUnit", "dam", bus="a", p_nom=9, state_of_charge_set=[0.0, *[np.nan] * 5])
    network.generators.loc["gas", "p_set"] = 10
    load_system(network, all_snapshots=True, cycle_hours=3)
    for named in (
        "changes in the state_of_charge_set",
        "p_set of generators",
        "PyPSA has one cycle, of 6 hours",
    ):
        assert named in caplog.text


@pytest.mark.parametrize("profile", ["Generator wind", "sun", "sun (MW)"])
def test_a_plant_of_the_tables_has_a_profile_beside_the_networks_own(profile):
    network, sun = network_with_hours(0), np.array([0, 0.2, 0.9, 1, 0.4, 0])
    tables = {
        "generators": pd.DataFrame([{"generator": "new", "bus": "c", "capacity_mw": 50, "profile": profile}])
    }
    if "sun" in profile:
        tables["profiles"] = pd.DataFrame({"hour": range(6), profile: sun * (50 if "MW" in profile else 1)})
    system = load_system(network, all_snapshots=True, cost_unit=1, tables=tables)
    factor = sun if "sun" in profile else network.generators_t.p_max_pu["wind"]
    factor = factor / factor.max()  # a network's profile is 1 where it is highest
    network.add("Generator", "new", bus="c", p_nom=50, p_max_pu=np.array(factor))
    assert solve(system, "static_resched", mode_options=TOTAL).cost == pytest.approx(
        optimum(network), rel=1e-7
    )


def test_profiles_of_another_length_are_refused():
    tables = {
        "generators": pd.DataFrame([{"bus": "c", "capacity_mw": 50, "profile": "sun"}]),
        "profiles": pd.DataFrame({"hour": [1, 2], "sun": [0.1, 0.2]}),
    }
    with pytest.raises(InputError, match=r"its profiles have 2 rows, and those of .* 6"):
        load_system(network_with_hours(0), all_snapshots=True, tables=tables)
