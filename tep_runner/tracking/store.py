"""The MLflow store. Importing MLflow takes seconds, so it waits until a store is opened."""

import os
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from textwrap import shorten
from typing import Any, NamedTuple
from urllib.parse import urlsplit
from zlib import crc32

from tep_runner.problem.errors import InputError
from tep_runner.tracking import local, view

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
# One try, so that a dead server is reported within ten seconds. A user's own settings stand.
_FIRST_CONTACT = {
    name: value
    for name, value in {"MLFLOW_HTTP_REQUEST_TIMEOUT": "7", "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"}.items()
    if name not in os.environ
}
_LONGEST_NAME = 250
_EXPERIMENTS_PER_SEARCH = 100  # some servers refuse more


class TrackingError(InputError):
    """The store cannot be reached or used."""


class Reading(NamedTuple):
    """One point of a metric."""

    key: str
    value: float
    time_ms: int
    step: int = 0


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or local.uri_of(Path("mlflow.db"))


class Store:
    def __init__(self) -> None:
        self.uri = tracking_uri()
        for name, value in _ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        with self.guarded():
            self._database = local.database_of(self.uri)
            self.client = self._connect()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """MLflow lets the errors of HTTP, SQL and file libraries through; they all mean the same here."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            cause = (str(error).strip() or type(error).__name__).splitlines()[0]
            cause = shorten(cause, 1_000, placeholder=" ...")
            if self.public_uri.startswith("http") and isinstance(error.__context__, OSError):
                cause = (
                    "the server is unreachable or does not answer (MLFLOW_HTTP_REQUEST_TIMEOUT sets the wait)"
                )
            raise TrackingError(f"MLflow store {self.public_uri}: {cause}") from None

    def experiments(self) -> dict[str, str]:
        """The ID of each experiment by its name."""
        with self.guarded():
            return {each.name: each.experiment_id for each in _all_pages(self.client.search_experiments)}

    def runs_page(self, experiment_id: str | None) -> str:
        """The UI's table of an experiment's runs, set up to compare them; or its list of experiments."""
        if experiment_id is None:
            return "/#/experiments"
        page = f"/#/experiments/{experiment_id}/runs?workflowType=machine_learning"
        try:
            with self.guarded():
                if self.client.get_experiment(experiment_id).tags.get(view.TAG) != view.STATE:
                    self.client.set_experiment_tag(experiment_id, view.TAG, view.STATE)
        except TrackingError:  # a store that may only be read still has its plain table
            return page
        return f"{page}&viewStateShareKey={view.KEY}"

    def runs_link(self, experiment: str) -> str:
        with self.guarded():
            page = self.runs_page(self._experiment_id(experiment))
        if self.is_remote:
            return self.public_uri.rstrip("/") + page
        return f"http://127.0.0.1:5000{page} (after `make ui` or `python -m tep_runner.ui`)"

    def latest_experiment_id(self) -> str | None:
        """That of the run that started last."""
        with self.guarded():
            groups = _in_groups(list(self.experiments().values()))
            newest = [run for ids in groups for run in self.client.search_runs(ids, max_results=1)]
        return max(newest, key=lambda run: run.info.start_time).info.experiment_id if newest else None

    def runs(self, experiment_ids: list[str], filter_string: str) -> list[Any]:
        """Oldest first."""
        with self.guarded():
            searches = (
                partial(self.client.search_runs, ids, filter_string) for ids in _in_groups(experiment_ids)
            )
            found = [run for search in searches for run in _all_pages(search)]
        return sorted(found, key=lambda run: run.info.start_time)

    def open_run(self, experiment: str, name: str, started_ms: int, tags: dict[str, str]) -> str:
        """Returns the new run's ID."""
        with self.guarded():
            return self.client.create_run(self._experiment_id(experiment), started_ms, tags, name).info.run_id

    def log_params(self, run_id: str, params: dict[str, str]) -> None:
        from mlflow.entities import Param

        with self.guarded():
            self.client.log_batch(
                run_id, params=[Param(_param_name(key), text[:6000]) for key, text in params.items()]
            )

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
            return self.runs([self._experiment_id(experiment)], f"tags.job_hash = '{job_hash}'")

    @property
    def is_remote(self) -> bool:
        return self.uri.startswith("http")

    def _connect(self) -> Any:
        from mlflow import MlflowClient

        if self._database is not None and not self._database.exists():
            local.create_database(self._database)
        client = MlflowClient(self.uri)
        usual = {name: os.environ[name] for name in _FIRST_CONTACT}
        os.environ.update(_FIRST_CONTACT)
        try:
            client.search_experiments(max_results=1)
        finally:
            os.environ.update(usual)
        self._follow_move()
        return client

    def _follow_move(self) -> None:
        if self._database is not None:
            local.follow_move(self._database)

    def _experiment_id(self, name: str) -> str:
        from mlflow.exceptions import MlflowException

        if self.client.get_experiment_by_name(name) is None:
            try:
                self.client.create_experiment(name)
            except MlflowException:
                if self.client.get_experiment_by_name(name) is None:  # else a parallel job made it first
                    raise
            self._follow_move()  # MLflow has put its artifacts under the working directory, unescaped
        experiment = self.client.get_experiment_by_name(name)
        if experiment.lifecycle_stage == "deleted":
            raise TrackingError(
                f"the MLflow experiment {name!r} is deleted; choose another with tracking.experiment=, or "
                f"run `mlflow experiments restore -x {experiment.experiment_id}`"
            )
        return str(experiment.experiment_id)

    @property
    def public_uri(self) -> str:
        """The URI without a password."""
        credentials = urlsplit(self.uri).netloc.rpartition("@")[0]
        return self.uri.replace(f"{credentials}@", "") if credentials else self.uri


def _param_name(key: str) -> str:
    """`system.columns` brings users' headings into the keys. MLflow allows few signs, and no odd paths."""
    refused = r"[^\w\-. /]" if os.name == "nt" else r"[^\w\-. /:]"
    refused += "|/" * (posixpath.normpath(key) != key)
    name = re.sub(refused, lambda sign: f"_{ord(sign[0]):x}_", key)
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 9]}_{crc32(name.encode()):08x}"


def _all_pages(search: Callable[..., Any]) -> Iterator[Any]:
    page = search()
    yield from page
    while page.token:
        page = search(page_token=page.token)
        yield from page


def _in_groups(ids: list[str]) -> list[list[str]]:
    return [ids[at : at + _EXPERIMENTS_PER_SEARCH] for at in range(0, len(ids), _EXPERIMENTS_PER_SEARCH)]
