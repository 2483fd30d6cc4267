"""The project's commands as real processes."""

import json
import os
import subprocess
import sys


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

    return MlflowClient(uri if isinstance(uri, str) else f"sqlite:///{uri / 'mlflow.db'}")


def tracked_runs(uri):
    """The runs of a store, given by its URI or its folder, oldest first."""
    store = client(uri)
    experiments = [experiment.experiment_id for experiment in store.search_experiments()]
    return store.search_runs(experiments, order_by=["attributes.start_time ASC"])


def result_in(folder):
    return json.loads((folder / "result.json").read_text())
