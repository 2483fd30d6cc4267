"""A finished folder is never damaged, and paths and names stay as they were typed."""

import json
import shutil

import pytest
from commands import result_in, run, runner, started, tracked_runs, wait_for
from hydra.core.override_parser.overrides_parser import OverridesParser

from tep_runner.experiment.overrides import overrides_first
from tep_runner.resources import SYSTEMS_DIR

UNTRACKED = ("algo=cha", "tracking.enabled=false")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.mark.slow
def test_skipped_and_refused_jobs_leave_a_finished_sweep_as_it_was(workdir, tmp_path_factory):
    sweep = ("-m", "algo=cha", "seed=1,2", "hydra.sweep.dir=s", "export=model.lp")
    assert runner(workdir, *sweep).returncode == 0
    before = contents(workdir / "s")
    assert {"config.yaml", "hydra.yaml", "overrides.yaml"} == {
        each.name for each in (workdir / "s/0/.hydra").iterdir()
    }

    resumed = runner(workdir, *sweep, "resume=true")
    assert resumed.returncode == 0 and resumed.stdout.count("Skipped:") == 2
    refused = runner(workdir, *sweep, "system.dispatch=g7", "hydra/launcher=joblib")
    assert refused.returncode == 2 and refused.stdout.count("dispatch_g7_mw") == 2
    assert runner(workdir, "--config-path", "s/1/.hydra", "seed=-1", "hydra.run.dir=s/0").returncode == 2
    assert runner(workdir, *sweep, "system=ieee24", "+algo.start=missing.csv").returncode == 2
    assert contents(workdir / "s") == before

    elsewhere = tmp_path_factory.mktemp("elsewhere")
    assert run(elsewhere, "-m", "tep_runner.upload", workdir / "s").stdout.count(": uploaded") == 2


def test_a_second_run_moves_the_first_aside_and_a_check_keeps_clear_of_it(tmp_path):
    assert runner(tmp_path, *UNTRACKED, "hydra.run.dir=out").returncode == 0
    first = contents(tmp_path / "out")
    run(tmp_path, "-m", "tep_runner.check", "plan=out/plan.csv", "mode=static_sc", "hydra.run.dir=out")
    assert (tmp_path / "out/check/diagram.png").exists()
    assert runner(tmp_path, *UNTRACKED, "mode=static_sc", "hydra.run.dir=out").returncode == 0
    assert contents(tmp_path / "out/earlier/1") == first and result_in(tmp_path / "out")["cost"] == 300


def test_a_job_keeps_out_of_a_folder_in_use(tmp_path):
    job = ("system=south46", "algo=sts", "stop.seconds=300", "tracking.enabled=false", "hydra.run.dir=out")
    with started(tmp_path, "tep_runner", *job):
        wait_for((tmp_path / "out/result.json").exists)
        before = contents(tmp_path / "out/.hydra"), (tmp_path / "out/job.json").read_text()
        done = runner(tmp_path, *UNTRACKED, "hydra.run.dir=out")
        assert done.returncode == 2 and "another job is writing there" in done.stderr
        assert (contents(tmp_path / "out/.hydra"), (tmp_path / "out/job.json").read_text()) == before


def test_paths_and_names_stay_text(workdir):
    for name in ("2030_01", "north, dry"):
        shutil.copytree(SYSTEMS_DIR / "garver6", workdir / name)
    sweep = ("-m", "algo=cha", "system=custom", "system.path=2030_01,north, dry")
    done = runner(workdir, *sweep, "tracking.experiment=1.10", "hydra.sweep.dir=1e3,b")
    assert done.returncode == 0, done.stdout + done.stderr
    assert [each.data.tags["system"] for each in tracked_runs(workdir)] == ["2030_01", "north, dry"]
    assert json.loads((workdir / "1e3,b/1/job.json").read_text())["experiment"] == "1.10"


@pytest.mark.parametrize("key", ["system.path", "+algo.start", "hydra.run.dir", "tracking.experiment"])
@pytest.mark.parametrize(
    "text",
    ["2030_01", "1.10", "007", "1e5", "true", "inf", "a,b", "[v2]", "it's", "a\\", "a=b", "São Paulo (v2)"],
)
def test_hydra_reads_back_what_was_typed(key, text):
    (override,) = overrides_first([f"{key}={text}"])
    assert OverridesParser.create().parse_override(override).value() == text


@pytest.mark.parametrize(
    "override",
    [
        "system.path=null",
        "hydra.run.dir=out/${seed}",
        "system=glob(*)",
        "system.dispatch=g1,g2",
        "plan='a b'",
    ],
)
def test_what_is_meant_for_hydra_reaches_it(override):
    assert overrides_first(["-m", override]) == [override, "-m"]


@pytest.mark.slow
def test_kernels_compile_without_a_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "file/below"))
    done = runner(tmp_path, *UNTRACKED, **nowhere)
    assert done.returncode == 0 and "cost 200.000" in done.stdout, done.stderr
    assert "set NUMBA_CACHE_DIR" in done.stderr
