"""`check plan=FOLDER` takes its system and mode from the run."""

import shutil

import pytest
from networks import DATA

from tep_runner import InputError
from tep_runner.experiment.config import CheckSettings
from tep_runner.experiment.run_folder import JobRecord
from tep_runner.experiment.stored_run import of_run
from tep_runner.formats.systems import SystemSettings
from tep_runner.formats.tables.writer import data_hash, write_folder


@pytest.fixture
def run(tmp_path):
    shutil.copytree(DATA.parents[1] / "examples/valley", tmp_path / "2030_01")
    system = SystemSettings(path=str(tmp_path / "2030_01"), scale=1.5).load()
    write_folder(system, tmp_path / "run/system")
    params = {
        "system.path": str(tmp_path / "2030_01"),
        "system.scale": "1.5",
        "mode.name": "static_sc_resched",
    }
    params |= {"mode.outages": "(2, 'Capital-Mina')", "system.dispatch": "None"}
    JobRecord("one", 0, "valley", params=params, tags={"data_hash": data_hash(system)}).save(tmp_path / "run")
    (tmp_path / "run/plan.csv").touch()
    return tmp_path / "run"


def total_load_mw(run, **system):
    settings = CheckSettings.parse(
        of_run(run, {"system": system, "mode": {}}, [f"system.{key}=" for key in system])
    )
    assert settings.mode.outages == (2, "Capital-Mina")
    return settings.system.load().periods[0].load_mw.sum()


def test_keys_mean_the_same_wherever_the_data_is(run):
    assert (total_load_mw(run), total_load_mw(run, scale=2.0)) == (690, 920)
    moved = (run.parent / "2030_01").rename(run.parent / "moved")
    assert total_load_mw(run) == total_load_mw(run, path=str(moved)) == 690
    with pytest.raises(InputError, match=r"system\.scale needs system\.path too"):
        total_load_mw(run, scale=2.0)


def test_a_new_list_of_contingencies_is_not_added_to_the_runs_own(run):
    job = JobRecord.load(run)
    job.params["system.contingencies"] = "gone.con"
    job.save(run)
    with pytest.raises(InputError, match=r"system\.contingencies needs system\.path too"):
        total_load_mw(run, contingencies="other.con")


def test_a_dc_runs_tables_do_not_stand_in_for_ac_data(run):
    shutil.rmtree(run.parent / "2030_01")
    with pytest.raises(InputError, match="a DC run keeps no AC data"):
        of_run(run, {"system": {}, "mode": {"network": "ac"}}, ["mode.network=ac"])


def test_a_run_without_a_plan_is_refused(run):
    (run / "result.json").write_text('{"feasible": false}')
    with pytest.raises(InputError, match="found no plan"):
        total_load_mw(run)
