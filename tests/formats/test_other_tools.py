"""Networks of other tools, against those tools' own DC flows."""

import sys

import numpy as np
import pytest
from networks import DATA

from tep_runner import InputError, load_system

RAW = (
    DATA / "five_buses.raw"
)  # invented: a phase shifter with a tap, three windings, and parts out of service


def dc_flows_mw(system):
    lines, (period,) = system.corridors, system.periods
    incidence = np.eye(len(system.buses))[lines.from_bus] - np.eye(len(system.buses))[lines.to_bus]
    weight, shift = lines.existing * 100 / lines.reactance_pu, np.radians(lines.shift_deg)
    injection = period.generation_mw["dispatch_mw"] - period.load_mw + incidence.T @ (weight * shift)
    angle = np.linalg.lstsq(incidence.T * weight @ incidence, injection)[0]
    return (weight * (incidence @ angle - shift))[lines.existing > 0]


def test_psse_flows_match_powsybl():
    import pypowsybl

    network = pypowsybl.network.load(RAW)
    pypowsybl.loadflow.run_dc(network)
    legs = network.get_3_windings_transformers()[["p1", "p2", "p3"]].to_numpy().ravel()
    system = load_system(RAW)
    assert dc_flows_mw(system) == pytest.approx([*network.get_branches().p1.dropna(), *legs], abs=1e-6)
    assert system.buses[:5] == ("1", "2", "3", "40", "50")
    assert system.corridors.rating_mw == pytest.approx([60, 100, np.inf, 90, 100, 80, 40])
    assert system.periods[0].generation_mw["capacity_mw"][:3] == pytest.approx([250, 0, 60])


@pytest.mark.filterwarnings("ignore")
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
    assert dc_flows_mw(system) == pytest.approx(expected, abs=1e-6)
    lines = system.corridors
    assert (lines.rating_mw[0], lines.cost[lines.max_new > 0].tolist()) == (70, [200, 200])


@pytest.mark.parametrize("name", ["bad.raw", "bad.nc"])
def test_a_damaged_file_gets_a_message(tmp_path, name):
    (tmp_path / name).write_text("not a network\n")
    with pytest.raises(InputError, match="could not read it as"):
        load_system(tmp_path / name)


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    with pytest.raises(InputError, match=r"pip install 'tep-runner\[psse\]'"):
        load_system(RAW)


@pytest.mark.filterwarnings("ignore")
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
    assert "1 links that are no DC lines" in caplog.text
