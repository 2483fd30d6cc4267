"""What the outputs say of replacements and projects."""

import json
import re

import pandas as pd
import pytest
from networks import DATA

from tep_runner import load_system, solve, study_plan

WORKED = DATA / "worked"


def test_reasons_take_a_project_out_whole():
    plan = pd.DataFrame({"stage": [1, 2], "project": ["substation", "detour"]})
    reasons = study_plan(load_system(WORKED / "projects"), plan, "multistage_resched").reasons
    assert reasons["action"].tolist() == [
        "project substation",
        "build 1 circuit, for project detour",
        "build 1 circuit, for project detour",
        "project detour",
    ]
    assert reasons["shed_mw"].tolist() == [190] * 4  # the substation too, as the detour requires it


def test_without_a_replacement_the_old_circuit_is_back():
    plan = pd.DataFrame({"name": ["capacitor"], "added": [1]})
    (reason,) = study_plan(load_system(WORKED / "series"), plan).reasons.itertuples()
    assert reason.action == "add a series capacitor to 1 of 1 circuit"
    assert reason.shed_mw == pytest.approx(200 - 100 * 4 / 3)  # the short line takes three quarters


def test_the_page_marks_an_opened_circuit_and_shows_a_shifters_flows(tmp_path):
    system = load_system(WORKED / "switched")
    study_plan(system, solve(system)).write(tmp_path)
    data = json.loads(re.search(r'\{"title":.*"version":"[^"]*"\}', (tmp_path / "study.html").read_text())[0])
    corridors = data["network"]["after"]
    assert (corridors["circuits"], corridors["mark"]) == ([[0, 1]], [["open 1", ""]])
    assert ["Circuits switched out", "1"] in data["figures"]
    system = load_system(WORKED / "shifter")
    flows = study_plan(system, solve(system)).flows.set_index("name")["flow_mw"]
    assert flows.sum() == pytest.approx(200) and flows["large"] <= 100 and flows["long"] <= 110


def test_alternatives_offer_the_capacitor_the_shifter_and_the_line():
    found = solve(load_system(DATA.parents[1] / "examples" / "overload"), alternatives=3).alternatives
    assert list(zip(found["name"], found["total_cost"], strict=True)) == [
        ("capacitor", 8),
        ("shifter", 14),
        ("river", 40),
    ]


def test_an_alternative_does_without_a_whole_project():
    found = solve(load_system(WORKED / "projects"), "static_resched", alternatives=3).alternatives
    assert found.groupby("total_cost")["project"].agg(lambda names: sorted(names.dropna())).to_dict() == {
        50: ["direct"],
        60: ["detour", "substation"],
    }
