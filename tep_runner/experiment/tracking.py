"""The MLflow store. Importing MLflow takes seconds, so it waits until a store is opened."""

import csv
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from tep_runner.experiment import run_folder
from tep_runner.experiment.run_folder import JobRecord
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
_MLFLOW_STATUS = {"finished": "FINISHED", "failed": "FAILED", "bad_input": "FAILED"}


class TrackingError(InputError):
    """The store cannot be reached or used."""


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

    def open_run(self, job: JobRecord, folder: Path) -> None:
        from mlflow.entities import Param

        with self.guarded():
            tags = job.tags | {"run_folder": str(folder.resolve())}
            run = self.client.create_run(self._experiment_id(job.experiment), job.started_ms, tags, job.name)
            job.run_id = run.info.run_id
            job.save(folder)
            self.client.log_batch(
                job.run_id, params=[Param(key, text[:6000]) for key, text in job.params.items()]
            )

    def close_run(self, job: JobRecord, folder: Path) -> None:
        """Upload the folder. A job that did not reach its end is closed as killed."""
        from mlflow.entities import RunTag

        result = run_folder.stored_result(folder)
        tags = job.tags | {
            "status": result.get("status", job.state),
            "reason": result.get("reason", job.note),
        }
        with self.guarded():
            run_tags = [RunTag(key, text[:5000]) for key, text in tags.items()]
            self.client.log_batch(job.run_id, metrics=_metrics(job, folder, result), tags=run_tags)
            for name in (*run_folder.OUTPUTS, run_folder.JOB):
                if (folder / name).exists():
                    self.client.log_artifact(job.run_id, str(folder / name))
            if (folder / run_folder.SYSTEM).exists():
                self.client.log_artifacts(job.run_id, str(folder / run_folder.SYSTEM), run_folder.SYSTEM)
            self.client.set_terminated(job.run_id, _MLFLOW_STATUS.get(job.state, "KILLED"))

    def upload(self, folder: Path) -> bool:
        """Complete or create the run of a folder. False if the store has it whole or its job still runs."""
        with suppress(Timeout), run_folder.running_lock(folder):
            job = JobRecord.load(folder)
            if not job.started_ms:  # it was skipped, or failed before its search
                return False
            runs = self._runs_like(job)
            same = next((run for run in runs if run.info.start_time == job.started_ms), None)
            if same is None:
                self.open_run(job, folder)
            elif same.info.status == "RUNNING" or "status" not in same.data.tags:
                job.run_id = same.info.run_id
            else:
                return False
            self.close_run(job, folder)
            return True
        return False

    def resume(self, job: JobRecord) -> Any | None:
        """Close this job's runs that a dead process left open, and return its finished run if any."""
        for run in self._runs_like(job):
            if run.info.status != "RUNNING":
                continue
            folder = Path(run.data.tags.get("run_folder", ""))
            if (folder / run_folder.JOB).exists() and JobRecord.load(folder).run_id == run.info.run_id:
                self.upload(folder)
            else:
                with self.guarded():
                    self.client.set_terminated(run.info.run_id, "KILLED")
        return next((run for run in self._runs_like(job) if run.info.status == "FINISHED"), None)

    def _runs_like(self, job: JobRecord) -> list[Any]:
        with self.guarded():
            same_job = f"tags.job_hash = '{job.tags['job_hash']}'"
            return list(self.client.search_runs([self._experiment_id(job.experiment)], same_job))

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


def _metrics(job: JobRecord, folder: Path, result: dict[str, Any]) -> list[Any]:
    from mlflow.entities import Metric

    now_ms = int(time.time() * 1000)
    metrics = [
        Metric(key, float(value), now_ms, 0)
        for key, value in result.items()
        if isinstance(value, int | float)
    ]
    if (folder / run_folder.TRACE).exists():
        with (folder / run_folder.TRACE).open() as file:
            last_cost = ""
            for point in csv.DictReader(file):
                curves = {"best_bound": point["lower_bound"]}
                if point["cost"] != last_cost:
                    curves |= {"best_cost": point["cost"], "best_cost_seconds": point["seconds"]}
                last_cost, step = point["cost"], int(point["lp_count"])
                when_ms = job.started_ms + int(float(point["seconds"]) * 1000)
                metrics += [Metric(key, float(text), when_ms, step) for key, text in curves.items() if text]
    return metrics
