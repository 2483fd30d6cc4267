"""Stores and plants through the commands, the study and the AC model."""

import pandas as pd
import pytest
from commands import result_in, run, runner, tracked_runs
from networks import DATA
from solving import ALGORITHMS

from tep_runner import check_plan, load_system, solve, study_plan

BATTERY = DATA / "worked" / "battery"
TOTAL = {"objective": "total"}


def frames(**tables):
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def test_a_run_with_a_store_reports_its_year_and_can_be_checked_again(workdir):
    keys = "system=custom mode=static_resched mode.objective=total system.cost_unit=1e6 system.row_hours=2"
    done = runner(workdir, *keys.split(), f"system.path={BATTERY}", "algo=milp", "hydra.run.dir=run")
    assert done.returncode == 0, done.stderr
    assert result_in(workdir / "run")["co2_t"] == pytest.approx(332.5 * 2190)
    assert tracked_runs(workdir)[0].data.metrics["co2_t"] == pytest.approx(332.5 * 2190)
    peak = pd.read_csv(workdir / "run/charge.csv").iloc[-1]
    assert (peak.storage, peak.output_mw, peak.stored_mwh) == ("Cell", 30, 0)
    assert "cost 34.56" in run(workdir, "-m", "tep_runner.check", "plan=run").stdout


def test_the_study_sets_the_year_beside_that_without_the_plan():
    system = load_system(BATTERY, cost_unit=1e6)
    rules = TOTAL | {"value_of_lost_load": 300}
    found = study_plan(system, pd.DataFrame({"project": ["cell"]}), "static_resched", mode_options=rules)
    energy = found.energy.set_index("case") / 2190
    assert energy.generated_mwh.to_dict() == pytest.approx({"with the plan": 332.5, "without the plan": 295})
    assert energy.unserved_mwh.to_dict() == pytest.approx({"with the plan": 0, "without the plan": 30})
    assert found.charge.output_mw.sum() == pytest.approx(30 - 30 / 0.8)
    assert found.reasons.operating_saving[0] == pytest.approx(32.631 - 14.5635)


def remote_wind():
    """The farm saves 50 MW x 40 x 8760 = 17.52 a year, but nothing without its line."""
    return frames(
        buses={"bus": ["town", "hill", "ridge"], "load_mw": [100, 0, 0]},
        corridors={"from_bus": ["hill", "ridge"], "to_bus": "town", "reactance_pu": 0.1, "existing": 0}
        | {"rating_mw": 80, "cost": [5, 4], "max_new": 1},
        generators={"generator": ["gas", "wind"], "bus": ["town", "hill"], "capacity_mw": [150, 100]}
        | {"cost_per_mwh": [40, 0], "project": ["", "farm"], "profile": ["", "wind"]},
        projects={"project": ["farm"], "cost": 8},
        profiles={"hour": [1, 2], "duration": 4380, "wind": [0.2, 1.0]},
    )


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_a_wind_farm_pays_only_with_its_line(algo):
    found = solve(load_system(remote_wind(), cost_unit=1e6), "static_resched", algo, mode_options=TOTAL)
    assert found.cost == pytest.approx(13 + 17.52)
    assert found.curtailed_mwh == pytest.approx(20 * 4380)


def test_a_store_that_burns_energy_is_told_of(caplog):
    """It takes 10 MW and gives back 8, in an hour that pays for generating."""
    tables = frames(
        buses={"bus": ["a", "b"], "load_mw": [0, 50]},
        corridors={"from_bus": ["a"], "to_bus": "b", "reactance_pu": 0.1, "existing": 1, "rating_mw": 80}
        | {"cost": 1, "max_new": 0},
        generators={"generator": ["wind"], "bus": "a", "capacity_mw": 100, "cost_per_mwh": -10},
        storage={"storage": ["cell"], "bus": "b", "power_mw": 10, "energy_mwh": 20, "efficiency": 0.8},
    )
    found = solve(load_system(tables, cost_unit=1), "static_resched", "milp", mode_options=TOTAL)
    assert found.cost == pytest.approx(-10 * 52 * 8760)
    assert "burn 17,520 MWh a year" in caplog.text


@pytest.mark.parametrize(("duration", "warns"), [([4380, 4380], False), ([760, 8000], True)])
def test_a_cycle_of_unequal_rows_is_warned_of(caplog, duration, warns):
    tables = frames(
        buses={"bus": ["a", "b"], "load_mw": [0, 50]},
        corridors={"from_bus": ["a"], "to_bus": "b", "reactance_pu": 0.1, "existing": 1, "rating_mw": 80}
        | {"cost": 1, "max_new": 0},
        generators={
            "generator": ["gas"],
            "bus": "a",
            "capacity_mw": 100,
            "cost_per_mwh": 10,
            "profile": "on",
        },
        storage={"storage": ["cell"], "bus": "b", "power_mw": 10, "energy_mwh": 20},
        profiles={"hour": [1, 2], "duration": duration, "on": 1},
    )
    check_plan(load_system(tables, cost_unit=1), None, "static_resched", mode_options=TOTAL)
    assert ("differ in duration" in caplog.text) == warns


@pytest.mark.parametrize(
    ("rating", "rules", "built"),
    [
        (1.0, {}, ["gas"]),
        (1.5, {}, []),
        (1.0, {"value_of_lost_load": 30}, []),
        (1.0, {"value_of_lost_load": 900}, ["gas"]),
    ],
)
def test_plants_hourly_ratings_and_lost_load_in_ac(rating, rules, built):
    tables = frames(
        buses={"bus": ["a", "b"], "load_mw": [0, 100], "load_mvar": [0, 5], "profile": ["", "load"]},
        corridors={"from_bus": ["a"], "to_bus": "b", "reactance_pu": 0.05, "existing": 1, "rating_mw": 80}
        | {"cost": 50, "max_new": 1, "profile": "air"},
        generators={"generator": ["dam", "gas"], "bus": ["a", "b"], "capacity_mw": [200, 40]}
        | {"cost_per_mwh": [10, 25], "project": ["", "gas"]},
        projects={"project": ["gas"], "cost": 20},
        profiles={"hour": [1, 2], "duration": 4380, "load": [0.5, 1.0], "air": [1.0, rating]},
    )
    system, rules = load_system(tables, cost_unit=1e6), {"network": "ac"} | TOTAL | rules
    found = solve(system, "static_resched", stop={"lps": 200}, mode_options=rules)
    assert list(found.plan.project) == built
    assert (found.unserved_mwh > 20 * 4380) == (rules.get("value_of_lost_load") == 30)
    assert check_plan(system, found, "static_resched", mode_options=rules).cost == pytest.approx(found.cost)
