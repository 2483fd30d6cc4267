"""Sweeps and their faults, with real processes, stores and servers."""

import os
import signal
import socket
from pathlib import Path

import pytest
from commands import client, free_port, mlflow_server, result_in, run, runner, started, tracked_runs, wait_for
from networks import bundled

from tep_runner.evaluation.verification import verify
from tep_runner.formats.typed_plans import read_plan

ENDLESS = ("system=south46", "mode=static_sc", "algo=sts", "stop.seconds=300")
JOBLIB = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")


def has_plan(folder):
    return lambda: (folder / "result.json").exists() and result_in(folder)["feasible"]


def assert_keeps_a_plan(folder):
    problem, result = bundled("south46", "static_sc"), result_in(folder)
    checked = verify(problem, read_plan(problem, folder / "plan.csv"))
    assert result["status"] == "interrupted" and checked.feasible and checked.cost <= result["cost"] + 1e-6


def test_an_impossible_job_fails_alone(workdir):
    done = runner(workdir, "-m", "system=colombian93,garver6", "mode=static_resched", "algo=cha")
    table = done.stdout[done.stdout.rindex("job   run") :]
    assert done.returncode != 0 and "Traceback" not in done.stderr
    assert "no column capacity_mw" in table and "130.000" in table and "1 of 2 jobs succeeded" in table
    assert [each.info.status for each in tracked_runs(workdir)] == ["FINISHED"]


@pytest.mark.slow
def test_parallel_jobs_share_a_fresh_store_and_match_serial_plans(tmp_path):
    sweep = ("-m", "system=south46", "mode=static_sc", "seed=1,2,3", "stop.lps=3000")
    assert runner(tmp_path, *sweep, *JOBLIB, "hydra.sweep.dir=parallel").returncode == 0
    assert [each.info.status for each in tracked_runs(tmp_path)] == ["FINISHED"] * 3
    assert runner(tmp_path, *sweep, "tracking.enabled=false", "hydra.sweep.dir=serial").returncode == 0
    plans = {
        way: [(tmp_path / way / job / "plan.csv").read_text() for job in "012"]
        for way in ("parallel", "serial")
    }
    assert plans["parallel"] == plans["serial"] and len(set(plans["serial"])) > 1


@pytest.mark.slow
def test_submitit_runs_a_sweep(workdir):
    done = runner(workdir, "-m", "algo=cha", "hydra/launcher=submitit_local")
    assert "1 of 1 jobs succeeded" in done.stdout, done.stderr
    assert tracked_runs(workdir)[0].data.metrics["cost"] == 200


@pytest.mark.parametrize(
    ("number", "send", "launcher", "running"),
    [
        (signal.SIGINT, os.killpg, (), 1),
        (signal.SIGTERM, os.kill, ("algo=milp", "algo.start_lps=3000"), 1),
        (signal.SIGINT, os.killpg, ("algo=milp", "algo.start_lps=3000", "algo.solver=scip"), 1),
        (signal.SIGINT, os.killpg, JOBLIB, 2),
        pytest.param(signal.SIGTERM, os.kill, JOBLIB, 2, marks=pytest.mark.slow),
    ],
)
def test_a_signal_keeps_the_plans_and_ends_the_sweep(workdir, number, send, launcher, running):
    with started(
        workdir, "tep_runner", "-m", *ENDLESS, "seed=1,2,3", "hydra.sweep.dir=s", *launcher
    ) as process:
        for job in range(running):
            wait_for(has_plan(workdir / "s" / str(job)))
        send(process.pid, number)
        assert process.wait(120) == 128 + number
    for job in range(running):
        assert_keeps_a_plan(workdir / "s" / str(job))
    runs = tracked_runs(workdir)
    assert [each.info.status for each in runs] == ["KILLED"] * running and "cost" in runs[0].data.metrics
    assert "Traceback" not in (workdir / "output.txt").read_text()


def test_the_time_limit_of_submitit_ends_a_run_as_ctrl_c_does(workdir):
    launcher = ("hydra/launcher=submitit_local", "hydra.sweep.dir=s")
    with started(workdir, "tep_runner", "-m", *ENDLESS, *launcher) as process:
        wait_for(has_plan(workdir / "s/0"))
        (log,) = (workdir / "s/.submitit").glob("*/*_log.out")
        controller = log.parent.name
        (task,) = Path(f"/proc/{controller}/task/{controller}/children").read_text().split()
        os.kill(int(task), signal.SIGUSR2)
        assert process.wait(120) == 130
    assert_keeps_a_plan(workdir / "s/0")
    (tracked,) = tracked_runs(workdir)
    assert (tracked.info.status, tracked.data.metrics["cost"]) == (
        "KILLED",
        result_in(workdir / "s/0")["cost"],
    )


@pytest.mark.slow
def test_resume_after_sigkill_closes_the_dead_run_and_reruns_only_it(workdir):
    job = ("system=south46", "mode=static_sc", "algo=sts", "stop.lps=150000")
    sweep = (*job, "-m", "seed=1,2")
    assert runner(workdir, *job, "seed=1").returncode == 0
    with started(workdir, "tep_runner", *sweep, "resume=true", "hydra.sweep.dir=s"):
        wait_for(has_plan(workdir / "s/1"))
    assert_keeps_a_plan(workdir / "s/1")
    assert [each.info.status for each in tracked_runs(workdir)] == ["FINISHED", "RUNNING"]

    assert "skipped" in runner(workdir, *sweep, "resume=true", "hydra.sweep.dir=s").stdout
    runs = tracked_runs(workdir)
    assert [(each.data.params["seed"], each.info.status) for each in runs] == [
        ("1", "FINISHED"),
        ("2", "KILLED"),
        ("2", "FINISHED"),
    ]
    assert runs[1].data.metrics["cost"] == result_in(workdir / "s/1/earlier/1")["cost"]


@pytest.mark.slow
def test_resume_tells_changed_data_and_settings_apart(workdir):
    assert runner(workdir, "algo=cha").returncode == 0
    runner(workdir, "-m", "algo=cha", "resume=true", "system.max_new=null,4", "algo.index=vgs,garver")
    runner(workdir, "-m", "algo=milp", "resume=true", "algo.start_lps=0,50")
    assert len(tracked_runs(workdir)) == 6


@pytest.mark.parametrize(
    "listens", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["refuses", "never answers"]
)
def test_an_unreachable_server_is_reported_before_the_search(tmp_path, listens):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        done = runner(tmp_path, MLFLOW_TRACKING_URI=f"http://me:secret@127.0.0.1:{silent.getsockname()[1]}")
    assert done.returncode == 2 and "unreachable" in done.stderr
    assert "best cost" not in done.stdout and "secret" not in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_server_that_dies_costs_no_result(workdir):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    with mlflow_server(workdir, port) as server:
        job = (*ENDLESS, "stop.seconds=6", "hydra.run.dir=out")
        with started(workdir, "tep_runner", *job, MLFLOW_TRACKING_URI=uri) as process:
            wait_for(has_plan(workdir / "out"))
            os.killpg(server.pid, signal.SIGKILL)
            assert process.wait(120) == 0
    assert "python -m tep_runner.upload" in (workdir / "output.txt").read_text()

    with mlflow_server(workdir, port):
        outputs = [
            run(workdir, "-m", "tep_runner.upload", "out", MLFLOW_TRACKING_URI=uri).stdout for _ in range(2)
        ]
        (uploaded,) = tracked_runs(uri)
        artifacts = {each.path for each in client(uri).list_artifacts(uploaded.info.run_id)}
    assert outputs == ["out: uploaded\n", "out: nothing to upload\n"]
    assert (uploaded.info.status, uploaded.data.metrics["cost"]) == (
        "FINISHED",
        result_in(workdir / "out")["cost"],
    )
    assert {"plan.csv", "diagram.png", "convergence.png"} <= artifacts


def test_a_deleted_experiment_is_explained(workdir):
    store = client(workdir)
    store.delete_experiment(store.create_experiment("tep-runner"))
    done = runner(workdir)
    assert done.returncode == 2 and "is deleted" in done.stderr
