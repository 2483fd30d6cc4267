"""The project's commands as real processes."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

from tep_runner.tracking.local import uri_of


def run(folder, *arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, text=True, capture_output=True, timeout=400
    )


def runner(folder, *arguments, **environment):
    return run(folder, "-m", "tep_runner", *arguments, **environment)


def client(uri):
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    from mlflow import MlflowClient

    return MlflowClient(uri if isinstance(uri, str) else uri_of(uri / "mlflow.db"))


def tracked_runs(uri):
    """The runs of a store, given by its URI or its folder, oldest first."""
    store = client(uri)
    experiments = [experiment.experiment_id for experiment in store.search_experiments()]
    return store.search_runs(experiments, order_by=["attributes.start_time ASC"])


def result_in(folder):
    return json.loads((folder / "result.json").read_text())


@contextmanager
def started(folder, *arguments, **environment):
    """A process in its own group, as a terminal would start it."""
    with (folder / "output.txt").open("a") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", *arguments],
            cwd=folder,
            env=os.environ | environment,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def mlflow_server(folder, port):
    def answers():
        with suppress(OSError):
            return urllib.request.urlopen(f"http://127.0.0.1:{port}/health", timeout=2).status == 200

    with started(folder, "tep_runner.ui", "--port", str(port)) as server:
        wait_for(answers)
        yield server
