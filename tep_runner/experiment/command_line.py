"""Running a function under Hydra, around the places where Hydra's own command line trips users up."""

import os
import re
import sys
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tep_runner.experiment.overrides import CONFIG_DIR_FLAGS, overrides_first
from tep_runner.problem.errors import InputError
from tep_runner.resources import CONF_DIR


def register_resolvers() -> None:
    OmegaConf.register_new_resolver("horizon", lambda mode: str(mode).split("_")[0], replace=True)


def run_under_hydra(task: Callable[[DictConfig], object], config_name: str) -> None:
    """Compose from `sys.argv` and call the task once for each job."""
    register_resolvers()
    _refuse_shadowed_files(sys.argv[1:])
    sys.argv[1:] = overrides_first(sys.argv[1:])
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises, and the message is ours to print
    try:
        hydra.main(str(CONF_DIR), config_name, version_base="1.3")(task)()
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        message = re.split(r"\n\s*(?:Config search path|To append to your config|See https)", str(error))[0]
        if message.startswith("Could not override"):
            message += " There is no such setting; --help lists them."
        raise InputError(message.strip() or f"bad configuration: {error.__cause__}") from None


def import_from_config_dir() -> None:
    """Let a user's algorithm lie beside its configuration. Call it in a job, which may be another process."""
    for source in HydraConfig.get().runtime.config_sources:
        if source.provider == "command-line" and source.path not in sys.path:
            sys.path.append(source.path)


def chosen_algorithm() -> str | None:
    """The name of the job's file in `algo/`. A replay finds it in the Hydra settings of the first run."""
    runtime = HydraConfig.get().runtime
    stored = [
        Path(source.path, "hydra.yaml") for source in runtime.config_sources if source.provider == "main"
    ]
    for path in filter(Path.exists, stored):
        return OmegaConf.select(OmegaConf.load(path), "hydra.runtime.choices.algo")
    return runtime.choices.get("algo")


def swept_keys(config: DictConfig) -> list[str]:
    """The keys that take several values in a sweep, from the command line or an experiment's file."""
    listed = OmegaConf.select(config, "hydra.sweeper.params") or {}
    lines = [*(f"{key}={values}" for key, values in listed.items()), *config.hydra.overrides.task]
    overrides = {each.key_or_group: each for each in OverridesParser.create().parse_overrides(lines)}
    return [key for key, override in overrides.items() if override.is_sweep_override()]


def _refuse_shadowed_files(arguments: Sequence[str]) -> None:
    words = [word for argument in arguments for word in argument.split("=", int(argument.startswith("-")))]
    for flag, folder in pairwise(words):
        for path in Path(folder).glob("*/*.yaml") if flag in CONFIG_DIR_FLAGS else ():
            built_in = CONF_DIR / path.relative_to(folder)
            if built_in.exists() and not built_in.samefile(path):
                raise InputError(
                    f"{path}: Hydra would ignore it for the built-in file of that name; rename it"
                )
