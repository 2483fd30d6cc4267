"""Stores that move, servers that are slow, and stores with many experiments."""

import json
import shutil
import sqlite3
import threading
import time
import urllib.request
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from commands import client, free_port, mlflow_server, run, runner, tracked_runs

OPEN_STORE = "from tep_runner.tracking.store import Store; Store()"


def artifact_names(folder):
    store = client(folder)
    return [{each.path for each in store.list_artifacts(run.info.run_id)} for run in tracked_runs(folder)]


@pytest.mark.slow
def test_a_study_survives_a_copy_and_a_move(tmp_path):
    first, copy, moved = (tmp_path / name for name in ("my%20study", "copy #2?", "moved"))
    first.mkdir()
    assert runner(first, "algo=cha").returncode == 0
    assert list(tmp_path.iterdir()) == [first] and len(list(first.glob("mlruns/*/*/artifacts/plan.csv"))) == 1

    shutil.copytree(first, copy)
    assert runner(copy, "algo=cha", "seed=1").returncode == 0
    assert [len(list(each.glob("mlruns/*/*/artifacts/plan.csv"))) for each in (first, copy)] == [1, 2]

    shutil.rmtree(first)
    copy.rename(moved)
    port = free_port()
    with mlflow_server(moved, port):
        for each in tracked_runs(moved):
            address = f"http://127.0.0.1:{port}/api/2.0/mlflow/artifacts/list?run_id={each.info.run_id}"
            assert "plan.csv" in {
                file["path"] for file in json.load(urllib.request.urlopen(address))["files"]
            }
            assert each.data.tags["run_folder"].startswith(str(moved))
    assert list(tmp_path.iterdir()) == [moved]


def test_artifacts_that_were_never_beside_the_store_stay_where_they_are(workdir, tmp_path_factory):
    project, uri = tmp_path_factory.mktemp("project"), f"sqlite:///{workdir / 'mlflow.db'}"
    store = client(workdir)
    run_id = store.create_run(store.create_experiment("mine", str(project / "mlruns/1"))).info.run_id
    store.log_text(run_id, "kept", "note.txt")
    unmounted = store.create_run(store.create_experiment("away", "/unmounted/mlruns/2")).info
    assert run(project, "-c", OPEN_STORE, MLFLOW_TRACKING_URI=uri).returncode == 0
    assert store.get_experiment("1").artifact_location == str(project / "mlruns/1")
    assert artifact_names(workdir) == [{"note.txt"}, set()]
    assert store.get_run(unmounted.run_id).info.artifact_uri == unmounted.artifact_uri


@pytest.mark.slow
def test_the_link_and_the_report_find_runs_among_many_experiments(workdir):
    assert runner(workdir, "algo=cha", "tracking.experiment=first").returncode == 0
    with closing(sqlite3.connect(workdir / "mlflow.db")) as connection, connection:
        connection.executemany(
            "INSERT INTO experiments (name, lifecycle_stage, creation_time) VALUES (?, 'active', ?)",
            [(f"later {number}", 2**42) for number in range(1100)],
        )
    assert run(workdir, "-m", "tep_runner.report", "--experiment", "first").returncode == 0
    assert runner(workdir, "algo=cha", "tracking.experiment=last").returncode == 0
    port = free_port()
    with mlflow_server(workdir, port):
        assert f"http://127.0.0.1:{port}/#/experiments/1102/runs" in (workdir / "output.txt").read_text()


@pytest.mark.parametrize(
    ("seconds", "environment"),
    [(3, {}), pytest.param(8, {"MLFLOW_HTTP_REQUEST_TIMEOUT": "30"}, marks=pytest.mark.slow)],
)
def test_a_slow_server_is_waited_for(tmp_path, seconds, environment):
    class Slow(BaseHTTPRequestHandler):
        def do_POST(self):
            time.sleep(seconds)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"{}")

    with ThreadingHTTPServer(("127.0.0.1", 0), Slow) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        uri = f"http://127.0.0.1:{server.server_port}"
        done = run(tmp_path, "-c", OPEN_STORE, MLFLOW_TRACKING_URI=uri, **environment)
        server.shutdown()
    assert done.returncode == 0, done.stderr
