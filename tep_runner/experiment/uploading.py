"""A run folder as a run of the tracking store."""

import csv
import shutil
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import Timeout

from tep_runner.experiment import run_folder
from tep_runner.experiment.run_folder import JobRecord
from tep_runner.formats.text import newest
from tep_runner.tracking.identity import plan_hash
from tep_runner.tracking.store import Reading, Store

_MLFLOW_STATUS = {"finished": "FINISHED", "failed": "FAILED", "bad_input": "FAILED"}


def open_run(store: Store, job: JobRecord, folder: Path) -> None:
    tags = job.tags | {"run_folder": str(folder.resolve())}
    job.run_id = store.open_run(job.experiment, job.name, job.started_ms, tags)
    job.save(folder)
    store.log_params(job.run_id, job.params)


def close_run(store: Store, job: JobRecord, folder: Path) -> None:
    """Send the folder's results and files. A job that did not reach its end is closed as killed."""
    assert job.run_id is not None
    result = run_folder.stored_result(folder)
    tags = job.tags | {"status": result.get("status", job.state), "reason": result.get("reason", job.note)}
    if result.get("feasible") and (folder / run_folder.PLAN).exists():
        tags["plan_hash"] = plan_hash(newest(folder / run_folder.PLAN))
    paths = [folder / name for name in (*run_folder.OUTPUTS, run_folder.JOB, run_folder.SYSTEM)]
    with TemporaryDirectory() as scratch:
        files = [_up_to_date(path, Path(scratch)) for path in paths if path.exists()]
        store.log_results(job.run_id, _metrics(job, folder, result), tags, files)
    store.end_run(job.run_id, _MLFLOW_STATUS.get(job.state, "KILLED"))


def upload(store: Store, folder: Path) -> bool:
    """Complete or create the run of a folder. False if the store has it whole or its job still runs."""
    with suppress(Timeout), run_folder.running_lock(folder):
        return _upload(store, folder, JobRecord.load(folder))
    return False


def finished_run(store: Store, job: JobRecord, own_folder: Path) -> Any | None:
    """The job's finished run, if any, once the store has all that earlier tries at it left behind."""
    if (earlier := run_folder.stored_job(own_folder)) and _is_same_job(earlier, job):
        _upload(store, own_folder, earlier)
    for run in _runs_like(store, job):
        if run.info.status != "RUNNING":
            continue
        folder = Path(run.data.tags.get("run_folder", ""))
        if (stored := run_folder.stored_job(folder)) and stored.run_id == run.info.run_id:
            upload(store, folder)
        else:
            store.end_run(run.info.run_id, "KILLED")
    return next((run for run in _runs_like(store, job) if run.info.status == "FINISHED"), None)


def _upload(store: Store, folder: Path, job: JobRecord) -> bool:
    if not job.started_ms:  # it was skipped, or failed before its search
        return False
    same = next((run for run in _runs_like(store, job) if run.info.start_time == job.started_ms), None)
    if same is None:
        open_run(store, job, folder)
    elif same.info.status == "RUNNING" or "status" not in same.data.tags:
        job.run_id = same.info.run_id
        store.log_params(same.info.run_id, job.params)  # it may have been cut short before these
    else:
        return False
    close_run(store, job, folder)
    return True


def _up_to_date(path: Path, scratch: Path) -> Path:
    """A file of this name, with what was written beside it if it was locked."""
    return path if newest(path) == path else Path(shutil.copy(newest(path), scratch / path.name))


def _is_same_job(one: JobRecord, other: JobRecord) -> bool:
    return (one.experiment, one.tags.get("job_hash")) == (other.experiment, other.tags["job_hash"])


def _runs_like(store: Store, job: JobRecord) -> list[Any]:
    return store.runs_of_job(job.experiment, job.tags["job_hash"])


def _metrics(job: JobRecord, folder: Path, result: dict[str, Any]) -> list[Reading]:
    now_ms = int(time.time() * 1000)
    metrics = [
        Reading(key, float(value), now_ms) for key, value in result.items() if isinstance(value, int | float)
    ]
    if (folder / run_folder.TRACE).exists():
        with newest(folder / run_folder.TRACE).open(encoding="utf-8") as file:
            last_cost = ""
            for point in csv.DictReader(file):
                curves = {"best_bound": point["lower_bound"]}
                if point["cost"] != last_cost:
                    curves |= {"best_cost": point["cost"], "best_cost_seconds": point["seconds"]}
                    curves["best_cost_steps"] = point.get("steps", "")  # release 0.1 counted none
                last_cost, step = point["cost"], int(point["lp_count"])
                when_ms = job.started_ms + int(float(point["seconds"]) * 1000)
                metrics += [Reading(key, float(text), when_ms, step) for key, text in curves.items() if text]
    return metrics
