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
from functools import cache
from pathlib import Path
from tempfile import NamedTemporaryFile

from tep_runner.tracking.local import uri_of

_SECONDS = 400
_READ_AT_RUN_TIME = {"MLFLOW_TRACKING_URI"}


def run(folder, *arguments, **environment):
    """`python` with these arguments. A module runs in a fork that has the libraries loaded."""
    arguments = list(map(str, arguments))
    if arguments[0] == "-m" and environment.keys() <= _READ_AT_RUN_TIME:
        return _run_in_fork(folder, arguments[1:], environment)
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | environment,
        text=True,
        capture_output=True,
        timeout=_SECONDS,
    )


@cache
def _fork_server():
    script = Path(__file__).with_name("fork_server.py")
    return subprocess.Popen(
        [sys.executable, script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def _run_in_fork(folder, arguments, environment):
    server = _fork_server()
    with NamedTemporaryFile("r") as output, NamedTemporaryFile("r") as errors:
        command = {
            "folder": str(folder),
            "arguments": arguments,
            "environment": environment,
            "streams": [os.devnull, output.name, errors.name],
            "seconds": _SECONDS,
        }
        print(json.dumps(command), file=server.stdin, flush=True)
        return subprocess.CompletedProcess(
            arguments, int(server.stdout.readline()), output.read(), errors.read()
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
