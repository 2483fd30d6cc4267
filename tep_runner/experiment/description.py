"""A job's name, and the tags that say which other jobs it may be compared with."""

import platform
from importlib.metadata import version

from tep_runner import __version__
from tep_runner.experiment.config import JobConfig
from tep_runner.experiment.run_folder import JobRecord
from tep_runner.formats.tables.writer import data_hash
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.tracking.identity import digest, problem_hash
from tep_runner.tracking.source import source_hash

_LIBRARIES = ("highspy", "numba", "numpy", "scipy", "hydra-core", "mlflow")
# Keys and groups that cannot change the plan, or whose effect the data hash already holds.
_NOT_SETTINGS = ("seed", "resume", "export", "figures", "tracking", "study", "system", "algo.start")
_NAMED_KEYS = ("system", "system.dispatch", "system.path", "mode", "algo", "seed", "case")


def describe(
    record: JobRecord, config: JobConfig, problem: Problem, start: Plan | None, swept: list[str]
) -> None:
    system, mode, seed = problem.system, problem.mode, config.run.seed
    dispatch = system.dispatch_column[9:-3]
    label = f"{system.name}/{dispatch}" if dispatch and not mode.rescheduling else system.name
    shown = {*label.split("/"), mode.name, config.algorithm_name, str(seed)}
    varied = _swept_overrides(record.overrides, swept, shown)
    record.name = " ".join([label, mode.name, config.algorithm_name, *varied, f"seed={seed}"])
    record.experiment, record.params = config.run.tracking.experiment, config.params()

    settings = {
        key: text
        for key, text in record.params.items()
        if {key, key.partition(".")[0]}.isdisjoint(_NOT_SETTINGS)
    }
    tags = {"system": label, "mode": mode.name, "algo": config.algorithm_name, "data_hash": data_hash(system)}
    tags["problem_hash"] = problem_hash(problem)
    tags["source_hash"] = source_hash(type(config.algorithm))
    tags["settings_hash"] = digest(tags["algo"], tags["source_hash"], settings, start and start.key.hex())
    tags["job_hash"] = digest(tags["problem_hash"], tags["settings_hash"], seed)
    tags |= {"version.python": platform.python_version(), "version.tep-runner": __version__}
    libraries = (*_LIBRARIES, "pyscipopt") if config.bound_solver == "scip" else _LIBRARIES
    record.tags = tags | {f"version.{name}": version(name) for name in libraries}


def _swept_overrides(overrides: list[str], swept: list[str], shown: set[str]) -> list[str]:
    """Those that the name does not show already."""
    pairs = (override.lstrip("+").partition("=")[::2] for override in overrides)
    return [
        f"{key}={value}"
        for key, value in pairs
        if key in swept and not (key in _NAMED_KEYS and value in shown)
    ]
