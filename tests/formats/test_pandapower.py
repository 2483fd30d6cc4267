"""`scripts/check_pandapower.py --save` made the file, with `rundcpp`'s flows in it."""

import json
from io import StringIO
from types import SimpleNamespace

import pandas as pd
import pytest
from dc_flows import flow_error_mw
from networks import DATA

from tep_runner import InputError, load_system, solve
from tep_runner.formats.tables.writer import data_hash

PATH = DATA / "pandapower.json"


def frames():
    stored = json.loads(PATH.read_text())["_object"]
    tables = {name: each for name, each in stored.items() if isinstance(each, dict) and "orient" in each}
    return {
        name: pd.read_json(StringIO(each["_object"]), orient="split", precise_float=True)
        for name, each in tables.items()
    }


def saved(folder, **changed):
    stored = json.loads(PATH.read_text())
    for name, frame in changed.items():
        stored["_object"][name] = {"_class": "DataFrame", "_object": frame.to_json(orient="split")}
    (folder / "net.json").write_text(json.dumps(stored))
    return folder / "net.json"


def test_flows_match_rundcpp():
    net = SimpleNamespace(**frames())
    legs = net.res_trafo3w[["p_hv_mw", "p_mv_mw", "p_lv_mw"]] * [1, -1, -1]
    expected = [
        *net.res_line.p_from_mw[:-1],
        *net.res_trafo.p_hv_mw,
        *legs.to_numpy().ravel(),
        *net.res_impedance.p_from_mw,
    ]
    assert flow_error_mw(load_system(PATH), expected) < 1e-6


def test_circuits_ratings_and_names():
    system = load_system(PATH, candidates="all")
    lines = system.corridors
    assert system.buses[:6] == ("A", "B", "C", "D", "E", "F")
    assert (lines.existing[0], lines.rating_mw[0]) == (2, pytest.approx(3**0.5 * 220 * 0.6 * 0.9))
    assert (system.corridor_name(len(lines) - 1), lines.existing[-1], lines.max_new[-1]) == ("A-C", 0, 3)


def test_costs(tmp_path):
    """Without limits, 15 MW are free, 50 come from the grid at 10, and the rest from the unit at 20."""
    net = frames()
    unlimited = {name: net[name].assign(max_loading_percent=1e4) for name in ("line", "trafo", "trafo3w")}
    system = load_system(saved(tmp_path, **unlimited), cost_unit=1)
    expected = 50 * 10 + 100 + 20 * (system.periods[0].load_mw.sum() - 15 - 50)
    solution = solve(system, "static_resched", "cha", mode_options={"objective": "total"})
    assert solution.cost / 8760 == pytest.approx(expected)


def test_what_is_not_modelled_is_named_whatever_it_is(tmp_path):
    path = saved(tmp_path, flywheel=pd.DataFrame({"bus": [1]}), load=frames()["load"].assign(tariff=2))
    said = "; ".join(load_system(path).unmodelled)
    assert all(
        each in said
        for each in ("flywheel (1)", "the tariff of loads", "measurement (1)", "loads out of service (1)")
    )


def test_an_object_gives_what_its_file_does():
    network = type("pandapowerNet", (dict,), {"name": ""})(frames())
    assert data_hash(load_system(network)) == data_hash(load_system(PATH))


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="loads, load 0: its bus, 77, is not in the table bus"):
        load_system(saved(tmp_path, load=frames()["load"].assign(bus=77)))
    for text, message in (
        ("{}", "no table bus"),
        ("[1]", "is no network"),
        (PATH.read_text()[:999], "no whole JSON"),
    ):
        (tmp_path / "net.json").write_text(text)
        with pytest.raises(InputError, match=message):
            load_system(tmp_path / "net.json")
