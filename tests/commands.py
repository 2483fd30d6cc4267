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
    """`python` with these arguments."""
    with (
        NamedTemporaryFile("r", errors="replace") as output,
        NamedTemporaryFile("r", errors="replace") as errors,
    ):
        with _process(folder, list(map(str, arguments)), environment, output.name, errors.name) as process:
            code = process.wait(_SECONDS)
        return subprocess.CompletedProcess(arguments, code, output.read(), errors.read())


def started(folder, *arguments, **environment):
    """A module that runs until the block ends, and prints to output.txt."""
    output = str(folder / "output.txt")
    return _process(folder, ["-m", *arguments], environment, output, output)


@contextmanager
def _process(folder, arguments, environment, output, errors):
    """In its own group, as a terminal would start it. A module gets a fork that has the libraries loaded."""
    if arguments[0] == "-m" and environment.keys() <= _READ_AT_RUN_TIME:
        process = _Fork(folder, arguments[1:], environment, [os.devnull, output, errors])
    else:
        with Path(output).open("a") as stdout, Path(errors).open("a") as stderr:
            process = subprocess.Popen(
                [sys.executable, *arguments],
                cwd=folder,
                env=os.environ | environment,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait(_SECONDS)


class _Fork:
    def __init__(self, folder, arguments, environment, streams):
        self.pid = _ask(folder=str(folder), arguments=arguments, environment=environment, streams=streams)
        self._exit_code = None

    def wait(self, seconds):
        wait_for(self._has_ended, seconds)
        return self._exit_code

    def _has_ended(self):
        if self._exit_code is None:
            self._exit_code = _ask(pid=self.pid)
        return self._exit_code is not None


def _ask(**request):
    server = _fork_server()
    print(json.dumps(request), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


@cache
def _fork_server():
    script = Path(__file__).with_name("fork_server.py")
    return subprocess.Popen(
        [sys.executable, script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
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
