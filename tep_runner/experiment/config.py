"""Hydra's composed configuration as validated settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from hydra.errors import HydraException
from hydra.utils import get_class
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from pydantic import ConfigDict, Field, field_validator, model_validator

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.algorithms.milp import Milp
from tep_runner.evaluation.evaluator import EvaluatorSettings
from tep_runner.experiment.overrides import by_dotted_key
from tep_runner.experiment.stored_run import of_run
from tep_runner.forks import MAX_WORKERS
from tep_runner.formats.systems import SystemSettings
from tep_runner.models.branching import SolverName
from tep_runner.models.solvers import tree_solver
from tep_runner.network.choice import MODELS
from tep_runner.planning.alternatives import MAX_ALTERNATIVES
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.settings import Count, PositiveAmount, PositiveCount, Settings
from tep_runner.search.budget import Stop
from tep_runner.study.exports import TOOLS

MODEL_FILES = (".mps", ".lp")


class TrackingSettings(Settings):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    enabled: bool = True
    experiment: str = Field("tep-runner", min_length=1, max_length=250)


class BoundSettings(Settings):
    seconds: PositiveAmount | None = None


class StudySettings(Settings):
    enabled: bool = True
    seconds: PositiveAmount | None = None


class ProblemSettings(Settings):
    system: SystemSettings
    mode: Mode
    study: StudySettings = StudySettings()
    workers: Annotated[PositiveCount, Field(le=MAX_WORKERS)] = 1


class CheckSettings(ProblemSettings):
    plan: str | None = None
    export: str | None = None


class RunSettings(ProblemSettings):
    seed: Count
    resume: bool
    alternatives: Annotated[PositiveCount, Field(le=MAX_ALTERNATIVES)] | None = None
    figures: bool = True
    stop: Stop
    bound: BoundSettings
    export: str | None
    evaluator: EvaluatorSettings
    tracking: TrackingSettings

    @field_validator("export", mode="before")
    @classmethod
    def _names_a_known_file(cls, export: Any) -> Any:
        if export is not None and not str(export).endswith((*MODEL_FILES, *TOOLS)):
            raise ValueError(
                f"{export!r} is not a file name that ends in .mps or .lp, as in export=model.mps, "
                "or in .nc or .json for the expanded network in PyPSA or pandapower"
            )
        return export

    @property
    def model_file(self) -> str | None:
        return self.export if (self.export or "").endswith(MODEL_FILES) else None

    @model_validator(mode="after")
    def _suits_the_network(self) -> Self:
        for key, value in (("bound.seconds", self.bound.seconds), ("export", self.model_file)):
            if value is not None and not MODELS[network := self.mode.network].offers_lps:
                raise ValueError(
                    f"{key} cannot go with mode.network={network}: the mixed-integer model is DC"
                )
        return self


@dataclass(frozen=True)
class JobConfig:
    run: RunSettings
    algorithm: Algorithm
    start: Path | None
    algorithm_name: str  # that of its configuration file
    bound_solver: SolverName = "highs"

    def params(self) -> dict[str, str]:
        """Every setting under its dotted key."""
        algo = {"name": self.algorithm_name, **self.algorithm.model_dump()}
        if self.start is not None:
            algo["start"] = self.start
        if self.bound_solver != "highs":
            algo.setdefault("solver", self.bound_solver)
        settings = by_dotted_key(self.run.model_dump() | {"algo": algo})
        return {key: str(value) for key, value in settings.items()}


def plain_values(config: DictConfig) -> dict[str, Any]:
    try:
        values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
    if isinstance(values.get("system"), dict):
        values["system"].pop("thesis", None)  # only the algorithms' files refer to it
    return dict(values)


def parse_check(config: DictConfig, overrides: list[str]) -> tuple[CheckSettings, Path | None]:
    """Also the run's folder, if `plan` is one."""
    values = plain_values(config)
    if values.get("plan") is None:
        return CheckSettings.parse(values), None
    place = Path(str(values["plan"])).expanduser()
    if place.is_dir():
        return CheckSettings.parse(of_run(place, values, overrides)), place
    return CheckSettings.parse(values | {"plan": str(place)}), None


def parse_job(config: DictConfig, algorithm_name: str | None = None) -> JobConfig:
    values = plain_values(config)
    algo = values.pop("algo", None) or {}
    target, start = algo.pop("_target_", None), algo.pop("start", None)
    try:
        algorithm_class = get_class(target)
    except (ImportError, ValueError, TypeError, AttributeError, HydraException) as error:
        cause = error.__cause__ or error
        raise InputError(f"algo._target_={target}: no such class ({type(cause).__name__}: {cause})") from None
    if not issubclass(algorithm_class, Algorithm):
        raise InputError(f"algo._target_={target}: not a subclass of Algorithm")
    run = RunSettings.parse(values)
    solver = _bound_solver(algo, algorithm_class, run)
    algorithm = algorithm_class.parse(algo, "algo")
    start_file = None if start is None else Path(str(start)).expanduser()
    return JobConfig(run, algorithm, start_file, algorithm_name or algorithm_class.__name__.lower(), solver)


def _bound_solver(algo: dict[str, Any], algorithm_class: type[Algorithm], run: RunSettings) -> SolverName:
    """Takes `solver` out of the keys of an algorithm that has no such setting."""
    if issubclass(algorithm_class, Milp):
        return _installed_solver(algo.get("solver"))
    if "solver" in algorithm_class.model_fields:  # a user's algorithm may mean another thing by it
        return "highs"
    solver = _installed_solver(algo.pop("solver", None))
    if solver != "highs" and run.bound.seconds is None:
        raise InputError(f"algo.solver={solver} needs algo=milp or bound.seconds: nothing else branches")
    return solver


def _installed_solver(name: Any) -> SolverName:
    solver: SolverName = "highs" if name is None else Milp.parse({"solver": name}, "algo").solver
    tree_solver(solver)  # a missing extra shows before the search
    return solver
