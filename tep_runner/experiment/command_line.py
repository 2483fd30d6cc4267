"""Running a function under Hydra, around the places where Hydra's own command line trips users up."""

import os
import re
import sys
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import hydra
import yaml
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tep_runner.problem.errors import InputError
from tep_runner.resources import CONF_DIR

_CONFIG_DIR_FLAGS = ("--config-dir", "-cd")
_VALUE_FLAGS = (*_CONFIG_DIR_FLAGS, "--config-path", "-cp", "--config-name", "-cn", "--package", "-p")
_PATH_KEYS = ("system.path", "plan", "algo.start", "export", "hydra.run.dir", "hydra.sweep.dir")
_FREE_TEXT_KEYS = (*_PATH_KEYS, "tracking.experiment")
_PLAIN_VALUE = re.compile(r"""[\w/.,:+@\-]*|['"].*|.*\$\{.*""", re.ASCII)


def register_resolvers() -> None:
    OmegaConf.register_new_resolver("horizon", lambda mode: str(mode).split("_")[0], replace=True)


def run_under_hydra(task: Callable[[DictConfig], None], config_name: str) -> None:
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


def overrides_first(arguments: Sequence[str]) -> list[str]:
    """Hydra accepts overrides on only one side of a flag such as -m."""
    overrides: list[str] = []
    flags: list[str] = []
    for before, argument in pairwise(["", *arguments]):
        is_override = ("=" in argument or argument.startswith("~")) and not argument.startswith("-")
        if is_override and before not in _VALUE_FLAGS:
            overrides.append(_quoted(argument))
        else:
            flags.append(argument)
    return overrides + flags


def _quoted(override: str) -> str:
    """Hydra's grammar refuses accents and brackets in a path unless it is quoted."""
    key, _, value = override.partition("=")
    if key not in _FREE_TEXT_KEYS or _PLAIN_VALUE.fullmatch(value):
        return override
    parts = [value] if Path(value).exists() else value.split(",")
    return f"{key}=" + ",".join("'" + part.replace("'", "\\'") + "'" for part in parts)


def _refuse_shadowed_files(arguments: Sequence[str]) -> None:
    words = [word for argument in arguments for word in argument.split("=", int(argument.startswith("-")))]
    for flag, folder in pairwise(words):
        for path in Path(folder).glob("*/*.yaml") if flag in _CONFIG_DIR_FLAGS else ():
            built_in = CONF_DIR / path.relative_to(folder)
            if built_in.exists() and not built_in.samefile(path):
                raise InputError(
                    f"{path}: Hydra would ignore it for the built-in file of that name; rename it"
                )
