"""Runs each command that it reads in a fork of itself, which spares most of a short job's time: loading.

A line of JSON with a command gets its pid, and one with a pid its exit code, or null while it runs.
The fork ends as any Python process does.
"""

import gc
import importlib
import json
import os
import runpy
import sys
from io import BytesIO

_MODULES = (
    "tep_runner.experiment.sweep",
    "tep_runner.experiment.job",
    "mlflow.store.tracking.sqlalchemy_store",
    "scipy.stats",
    "tep_runner.study.figures.convergence",
    "tep_runner.study.figures.diagram",
    "tep_runner.study.study",
)


def load():
    from matplotlib.figure import Figure
    from sqlalchemy.orm import configure_mappers

    from tep_runner import api
    from tep_runner.tracking import store

    os.environ.update(store._ENVIRONMENT)  # MLflow reads some of it as it loads
    for name in _MODULES:
        importlib.import_module(name)
    for algo in ("hybrid", "anneal"):
        api.solve(api.load_system("garver6"), algo=algo, stop={"lps": 500})
    configure_mappers()
    Figure().add_subplot().figure.savefig(BytesIO())
    gc.freeze()


def next_command():
    """Returns only in a fork."""
    for request in map(json.loads, sys.stdin):
        if "pid" in request:
            ended, status = os.waitpid(request["pid"], os.WNOHANG)
            answer = os.waitstatus_to_exitcode(status) if ended else None
        elif (answer := os.fork()) == 0:
            return request
        print(json.dumps(answer), flush=True)
    sys.exit()


def become(folder, arguments, environment, streams):
    os.setsid()
    for number, path in enumerate(streams):
        os.dup2(os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT), number)
    os.chdir(folder)
    os.environ.update(environment)
    sys.path[0], sys.argv = folder, arguments
    runpy.run_module(arguments[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    load()
    become(**next_command())
