"""One command's jobs: starting each under any launcher, and summing them up afterwards."""

import os
import signal
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from filelock import Timeout
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write
from omegaconf.errors import OmegaConfBaseException

from tep_runner.experiment import run_folder
from tep_runner.experiment.command_line import register_resolvers, run_under_hydra, swept_keys, swept_values
from tep_runner.experiment.display import print_table, say
from tep_runner.experiment.entry import escape_what_cannot_be_printed
from tep_runner.experiment.interrupts import interrupts
from tep_runner.experiment.job_folder import JobFolder
from tep_runner.experiment.loading import loading
from tep_runner.experiment.run_folder import JobRecord
from tep_runner.forks import core_count
from tep_runner.problem.errors import InputError

_SWEEP_FILE = "multirun.yaml"
_FAILED_STATES = {"bad_input": 2, "failed": 1, "started": 1, "interrupted": 130}  # with their exit codes


class SweepCallback(Callback):
    """Hydra makes this from conf/config.yaml. It tells the leading process where the jobs write."""

    invocation: ClassVar[str] = ""
    folder: ClassVar[Path | None] = None
    is_sweep: ClassVar[bool] = False
    swept: ClassVar[list[str]] = []
    earlier_sweep_file: ClassVar[bytes | None] = None

    def on_run_start(self, config: DictConfig, **kwargs: Any) -> None:
        SweepCallback.folder = Path(config.hydra.run.dir).resolve()

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        SweepCallback.folder, SweepCallback.is_sweep = Path(config.hydra.sweep.dir).resolve(), True
        with suppress(HydraException):  # the sweeper will say what is wrong
            SweepCallback.swept[:] = swept_keys(config)
        with suppress(OSError):
            SweepCallback.earlier_sweep_file = (SweepCallback.folder / _SWEEP_FILE).read_bytes()
        _leave_cores_for_workers(config)
        interrupts.tell_workers(SweepCallback.folder / f".stop-{self.invocation}")


def _leave_cores_for_workers(config: DictConfig) -> None:
    """A launcher counts one core for each job, unless the user has told it otherwise."""
    launcher, workers = config.hydra.launcher, 1
    # If the key is bad, the job will say so.
    with suppress(HydraException, OmegaConfBaseException, TypeError, ValueError):
        workers = max(map(int, swept_values(config, "workers") or [config.get("workers", 1)]))
    if workers > 1:
        with read_write(launcher):
            if launcher.get("n_jobs") == -1:
                launcher.n_jobs = max(core_count() // workers, 1)
            if "cpus_per_task" in launcher and launcher.cpus_per_task is None:
                launcher.cpus_per_task = workers


def run_command() -> int:
    """Run the jobs that `sys.argv` asks for. Returns the exit code."""
    SweepCallback.invocation = uuid.uuid4().hex[:12]
    # A launcher sends the task to its workers with these values in it.
    invocation, swept, leader = SweepCallback.invocation, SweepCallback.swept, os.getpid()

    def task(config: DictConfig) -> None:
        _start_job(config, invocation, swept, alone=os.getpid() == leader)

    launcher_fault = None
    try:
        run_under_hydra(task, "config")
    except (InputError, OSError):
        raise
    except KeyboardInterrupt:
        say("Interrupted; the jobs that are not listed did not start")
    except Exception as error:  # a worker was killed, or the cluster refused the jobs
        launcher_fault = f"{type(error).__name__}: {error}".strip().splitlines()[0]
    finally:
        jobs = _jobs(invocation)
        _keep_earlier_sweep_file(jobs)
    if SweepCallback.is_sweep and jobs:
        _print_summary(jobs)
    for _, job in jobs if not SweepCallback.is_sweep else ():
        if job.state in _FAILED_STATES:
            print(job.state if job.state == "interrupted" else f"error: {job.note}", file=sys.stderr)
    if launcher_fault:
        print(f"error: the launcher failed: {launcher_fault}", file=sys.stderr)
    if interrupts.requested:
        return 128 + (interrupts.signal_number or signal.SIGINT)
    if SweepCallback.is_sweep and not jobs and not launcher_fault:
        empty = f": {' or '.join(swept)} has no values" if swept else ""
        raise InputError(f"the sweep has no jobs{empty}")
    return max([bool(launcher_fault), *(_FAILED_STATES.get(job.state, 0) for _, job in jobs)])


def _start_job(config: DictConfig, invocation: str, swept: list[str], alone: bool) -> None:
    hydra = HydraConfig.get()
    folder, number = Path(hydra.runtime.output_dir), OmegaConf.select(hydra, "job.num", default=None)  # type: ignore[arg-type]
    if not alone:
        interrupts.install()
        interrupts.stop_file = Path(hydra.sweep.dir).resolve() / f".stop-{invocation}"
        register_resolvers()
        escape_what_cannot_be_printed()
    if interrupts.requested and "submitit" not in str(hydra.launcher._target_):
        # Raising ends the whole sweep, and joblib then kills its workers: let them save their plans first.
        _wait_for_running_jobs(Path(hydra.sweep.dir))
        raise KeyboardInterrupt
    record = JobRecord(
        invocation, number or 0, " ".join(hydra.overrides.task), overrides=list(hydra.overrides.task)
    )
    place = JobFolder(folder, config)
    try:
        with place.holding_logs(), run_folder.running_lock(folder):
            if not run_folder.holds_results(folder):
                place.claim()
            place.save(record)
            try:
                with interrupts.at_once(), loading():
                    from tep_runner.experiment.job import Job  # loads Numba and HiGHS, which --help need not
            except KeyboardInterrupt:
                record.state, record.note = "interrupted", "not started"
                place.save(record)
                return
            Job(record, place, number is not None, alone).run(config, swept)
    except Timeout:
        record.state = "bad_input"
        record.note = f"{folder}: another job is writing there; give each its own folder"
        place.save(record)


def _wait_for_running_jobs(sweep_folder: Path) -> None:
    for path in sweep_folder.rglob(run_folder.JOB):
        with suppress(Timeout), run_folder.running_lock(path.parent).acquire(timeout=30):
            pass


def _jobs(invocation: str) -> list[tuple[Path, JobRecord]]:
    """This command's jobs. Their notes are cleared away as they are read."""
    if (top := SweepCallback.folder) is None:
        return []
    find = top.rglob if SweepCallback.is_sweep else top.glob
    notes = list(find(run_folder.note_name(invocation)))
    records = [path for path in find(run_folder.JOB) if invocation.encode() in path.read_bytes()]
    jobs = [(path.parent, JobRecord.load(path.parent, path.name)) for path in (*records, *notes)]
    for path in notes:
        path.unlink()
    return sorted(jobs, key=lambda job: job[1].number)


def _keep_earlier_sweep_file(jobs: list[tuple[Path, JobRecord]]) -> None:
    """Hydra overwrites it before any job runs. It goes on describing the folder unless a job searched."""
    top, earlier = SweepCallback.folder, SweepCallback.earlier_sweep_file
    if top is not None and earlier is not None and not any(job.started_ms for _, job in jobs):
        (top / _SWEEP_FILE).write_bytes(earlier)


def _print_summary(jobs: list[tuple[Path, JobRecord]]) -> None:
    rows = []
    for folder, job in jobs:
        result = run_folder.stored_result(folder) if job.started_ms else {}
        state = {"finished": result.get("status"), "bad_input": "failed", "started": "died"}.get(
            job.state, job.state
        )
        note = "its process ended without a word" if job.state == "started" else " ".join(job.note.split())
        seconds = f"{result['seconds']:.1f}" if result else None
        rows.append(
            (job.number, job.name, state, result.get("cost", job.cost), result.get("lp_count"), seconds, note)
        )
    say("")
    print_table(
        ["job", "run", "status", "cost", "LPs", "seconds", "note"], rows, left=("run", "status", "note")
    )
    failed = sum(job.state in _FAILED_STATES for _, job in jobs)
    say(f"{len(jobs) - failed} of {len(jobs)} jobs succeeded; their folders are in {SweepCallback.folder}")
