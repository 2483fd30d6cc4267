"""The MLflow store. Importing MLflow takes seconds, so it waits until a store is opened."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from filelock import FileLock

from tep_runner.problem.errors import InputError

_SQLITE = "sqlite:///"
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # MLflow's defaults wait four minutes for a server that is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
_FIRST_CONTACT_SECONDS = "2"


class TrackingError(InputError):
    """The store cannot be reached or used."""


class Reading(NamedTuple):
    """One point of a metric."""

    key: str
    value: float
    time_ms: int
    step: int = 0


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or _SQLITE + Path("mlflow.db").resolve().as_posix()


def sqlite_path(uri: str) -> Path | None:
    return Path(uri.removeprefix(_SQLITE).split("?")[0]) if uri.startswith(_SQLITE) else None


class Store:
    def __init__(self) -> None:
        self.uri = tracking_uri()
        for name, value in _ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        with self.guarded():
            self.client = self._connect()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """MLflow lets the errors of HTTP, SQL and file libraries through; they all mean the same here."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            cause = (str(error).strip() or type(error).__name__).splitlines()[0][:300]
            if "Max retries exceeded" in str(error) or "timeout exception" in str(error):
                cause = "the server is unreachable or does not answer"
            raise TrackingError(f"MLflow store {self._public_uri()}: {cause}") from None

    def runs_link(self, experiment: str) -> str:
        with self.guarded():
            page = f"/#/experiments/{self._experiment_id(experiment)}/runs?workflowType=machine_learning"
        if self.uri.startswith("http"):
            return self._public_uri().rstrip("/") + page
        return f"http://127.0.0.1:5000{page} (after `make ui` or `python -m tep_runner.ui`)"

    def open_run(self, experiment: str, name: str, started_ms: int, tags: dict[str, str]) -> str:
        """Returns the new run's ID."""
        with self.guarded():
            return self.client.create_run(self._experiment_id(experiment), started_ms, tags, name).info.run_id

    def log_params(self, run_id: str, params: dict[str, str]) -> None:
        from mlflow.entities import Param

        with self.guarded():
            self.client.log_batch(run_id, params=[Param(key, text[:6000]) for key, text in params.items()])

    def log_results(
        self, run_id: str, readings: list[Reading], tags: dict[str, str], artifacts: list[Path]
    ) -> None:
        from mlflow.entities import Metric, RunTag

        with self.guarded():
            run_tags = [RunTag(key, text[:5000]) for key, text in tags.items()]
            self.client.log_batch(run_id, metrics=[Metric(*each) for each in readings], tags=run_tags)
            for path in artifacts:
                if path.is_dir():
                    self.client.log_artifacts(run_id, str(path), path.name)
                else:
                    self.client.log_artifact(run_id, str(path))

    def end_run(self, run_id: str, status: str) -> None:
        with self.guarded():
            self.client.set_terminated(run_id, status)

    def runs_of_job(self, experiment: str, job_hash: str) -> list[Any]:
        with self.guarded():
            same_job = f"tags.job_hash = '{job_hash}'"
            return list(self.client.search_runs([self._experiment_id(experiment)], same_job))

    def _connect(self) -> Any:
        from mlflow import MlflowClient

        database = sqlite_path(self.uri)
        if database is not None and not database.exists():
            _create_database(database)
        client = MlflowClient(self.uri)
        usual = os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"]
        os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"] = _FIRST_CONTACT_SECONDS
        try:
            client.search_experiments(max_results=1)
        finally:
            os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"] = usual
        return client

    def _experiment_id(self, name: str) -> str:
        from mlflow.exceptions import MlflowException

        if self.client.get_experiment_by_name(name) is None:
            try:
                self.client.create_experiment(name)
            except MlflowException:
                if self.client.get_experiment_by_name(name) is None:  # else a parallel job made it first
                    raise
        experiment = self.client.get_experiment_by_name(name)
        if experiment.lifecycle_stage == "deleted":
            raise TrackingError(
                f"the MLflow experiment {name!r} is deleted; choose another with tracking.experiment=, or "
                f"run `mlflow experiments restore -x {experiment.experiment_id}`"
            )
        return str(experiment.experiment_id)

    def _public_uri(self) -> str:
        """The URI without a password."""
        credentials = urlsplit(self.uri).netloc.rpartition("@")[0]
        return self.uri.replace(f"{credentials}@", "") if credentials else self.uri


def _create_database(path: Path) -> None:
    """Build it aside and move it in whole: two first uses at once, or one cut short, corrupt the schema."""
    from mlflow import MlflowClient

    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{path}.lock"), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if not path.exists():
            built = Path(scratch, "mlflow.db")
            MlflowClient(_SQLITE + built.as_posix()).search_experiments(max_results=1)
            Path(shutil.copy(built, f"{path}.new")).replace(path)
