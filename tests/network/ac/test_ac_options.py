"""Replacements, projects and budgets in AC, on networks whose flows are nearly the DC model's."""

import pandas as pd
import pytest
from networks import DATA

from tep_runner import InputError, check_plan, load_system, solve

AC = {"network": "ac"}


def worked(name, margin=1.1, **buses):
    """With room in the ratings for the MVAr that the lines take."""
    tables = {path.stem: pd.read_csv(path) for path in (DATA / "worked" / name).iterdir()}
    tables["corridors"]["rating_mw"] *= margin
    tables["corridors"]["reactance_pu"] /= 10
    return load_system(tables | {"buses": tables["buses"].assign(**buses)})


@pytest.mark.parametrize("algo", ["anneal", "hybrid", "cha", "sts", "cbga"])
@pytest.mark.parametrize(
    ("name", "mode", "cost"),
    [("series", "static", 8), ("switched", "static", 0), ("projects", "multistage_resched", 38)],
)
def test_the_worked_optima_hold(name, mode, cost, algo):
    found = solve(worked(name), mode, algo, mode_options=AC, stop={"target": cost})
    assert found.cost == cost and len(found.plan) > 0


def test_reconductoring_where_a_capacitor_is_not_enough():
    system = worked("series", load_mw=[0, 215], dispatch_mw=[215, 0], capacity_mw=[300, 0], margin=1.05)
    assert not check_plan(
        system, pd.DataFrame({"corridor": ["capacitor"], "added": [1]}), mode_options=AC
    ).feasible
    tables = solve(system, mode_options=AC, stop={"lps": 20_000, "stall": 10}).plan
    assert sorted(tables["name"]) == ["capacitor", "new wire"]


def test_a_phase_shifter_is_refused_by_name():
    with pytest.raises(InputError, match=r"row 3: a phase shifter .*small.* cannot go with mode\.network=ac"):
        solve(worked("shifter"), mode_options=AC)


def test_a_budget_counts_the_compensation():
    system, options = load_system("garver6_ac"), AC | {"shunt_cost": 0.1}
    found = solve(system, "static_resched", mode_options=options, stop={"stall": 5})
    on_circuits = found.plan["cost"].sum()
    assert found.cost > on_circuits + 1
    checked = check_plan(
        system, found, "static_resched", mode_options=options | {"budget": on_circuits + 1.0}
    )
    assert not checked.feasible and not checked.failing and checked.broken_budgets
    tight = solve(system, "static_resched", mode_options=options | {"budget": 111}, stop={"stall": 5})
    assert tight.status == "not_found" and "against mode.budget=111" in tight.nearest_miss
