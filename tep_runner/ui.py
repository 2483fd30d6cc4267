"""python -m tep_runner.ui [mlflow ui options]: MLflow's UI on the runner's store, with a light footprint."""

import argparse
import os
import sys

from tep_runner.experiment.entry import exit_with
from tep_runner.tracking.store import Store


def main() -> int:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)  # the rest is for MLflow to read
    parser.add_argument("--host", "-h", default=os.environ.get("MLFLOW_HOST", "127.0.0.1"))
    parser.add_argument("--port", "-p", default=os.environ.get("MLFLOW_PORT", "5000"))
    options, _ = parser.parse_known_args()
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(options.host, options.host)
    own_address = f"http://{f'[{host}]' if ':' in host else host}:{options.port}"
    store = Store()
    address = store.public_uri.rstrip("/") if store.is_remote else own_address
    print(f"Runs table: {address}{store.runs_page(store.latest_experiment_id())}", flush=True)
    if store.is_remote:
        return 0
    # Without its job runner and extra workers the UI starts in a fifth of the time and memory.
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    command = [sys.executable, "-m", "mlflow", "ui", "--workers", "1", "--backend-store-uri", store.uri]
    os.execv(sys.executable, command + sys.argv[1:])


if __name__ == "__main__":
    exit_with(main)
