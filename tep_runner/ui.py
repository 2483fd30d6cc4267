"""python -m tep_runner.ui [mlflow ui options]: MLflow's UI on the runner's store, with a light footprint."""

import os
import sys

from tep_runner.experiment.entry import exit_with
from tep_runner.tracking.store import Store


def main() -> int:
    store = Store()
    print(f"Runs table: {store.runs_link('tep-runner')}", flush=True)
    if store.uri.startswith("http"):
        return 0
    # Without its job runner and extra workers the UI starts in a fifth of the time and memory.
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    command = [sys.executable, "-m", "mlflow", "ui", "--workers", "1", "--backend-store-uri", store.uri]
    os.execv(sys.executable, command + sys.argv[1:])


if __name__ == "__main__":
    exit_with(main)
