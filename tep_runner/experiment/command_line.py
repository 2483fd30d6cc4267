"""Running a function under Hydra, around the places where Hydra's own command line trips users up."""

import json
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, chdir, nullcontext
from itertools import pairwise
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import ConfigAttributeError, ConfigKeyError, OmegaConfBaseException

from tep_runner.experiment.key_help import keys_with_meanings, unknown_key_message
from tep_runner.experiment.overrides import CONFIG_DIR_FLAGS, by_dotted_key, overrides_first
from tep_runner.experiment.run_folder import JOB, JobRecord
from tep_runner.problem.errors import InputError, did_you_mean
from tep_runner.resources import CONF_DIR


def register_resolvers() -> None:
    OmegaConf.register_new_resolver("horizon", lambda mode: str(mode).split("_")[0], replace=True)
    OmegaConf.register_new_resolver("keys_with_meanings", keys_with_meanings, replace=True)


def run_under_hydra(task: Callable[[DictConfig], None], config_name: str) -> None:
    """Compose from `sys.argv` and call the task once for each job."""

    def in_own_folder(config: DictConfig) -> None:
        """With `hydra.job.chdir` too, paths and the store go by the folder in which the command was typed."""
        with chdir(HydraConfig.get().runtime.cwd) if HydraConfig.get().job.chdir else nullcontext():
            task(config)

    register_resolvers()
    _refuse_shadowed_files(sys.argv[1:])
    sys.argv[1:] = _hydra_settings_for_replay(sys.argv[1:], config_name) + overrides_first(sys.argv[1:])
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises, and the message is ours to print
    try:
        hydra.main(str(CONF_DIR), config_name, version_base="1.3")(in_own_folder)()
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(_in_plain_words(error, config_name)) from None


def in_chosen_folder() -> AbstractContextManager[None]:
    """For a user's algorithm, which with `hydra.job.chdir` expects to run in its job's folder."""
    hydra_config = HydraConfig.get()
    return chdir(hydra_config.runtime.output_dir) if hydra_config.job.chdir else nullcontext()


def _in_plain_words(error: Exception, config_name: str) -> str:
    if isinstance(error, MissingConfigException) and error.missing_cfg_file and error.options:
        folder, _, name = error.missing_cfg_file.rpartition("/")
        group, _, subfolder = (folder, "", "") if folder.startswith("hydra/") else folder.partition("/")
        start = f"{group}={subfolder}/" if subfolder else f"{group}="
        choices = ", ".join(error.options)
        return f"{start}{name}: choose one of {choices}{did_you_mean(name, error.options, start)}"
    if isinstance(cause := error.__cause__, ConfigAttributeError | ConfigKeyError) and cause.full_key:
        return unknown_key_message(cause.full_key, config_name)
    message = re.split(r"\n\s*(?:Config search path|To append to your config|See https)", str(error))[0]
    return message.strip() or f"bad configuration: {error.__cause__}"


def import_from_config_dir() -> None:
    """Let a user's algorithm lie beside its configuration. Call it in a job, which may be another process."""
    for source in HydraConfig.get().runtime.config_sources:
        if source.provider == "command-line" and source.path not in sys.path:
            sys.path.append(source.path)


def chosen_algorithm() -> str | None:
    """The name of the job's file in `algo/`. A replay takes it from the run that it repeats."""
    runtime = HydraConfig.get().runtime
    folders = [Path(source.path).parent for source in runtime.config_sources if source.provider == "main"]
    if "algo" not in runtime.choices and (folders[0] / JOB).exists():
        return JobRecord.load(folders[0]).tags.get("algo")
    return runtime.choices.get("algo")


def _hydra_settings_for_replay(arguments: Sequence[str], config_name: str) -> list[str]:
    """A run's stored configuration lacks the `hydra` sections of ours, so they come as overrides."""
    if not any(Path(argument).name == ".hydra" for argument in arguments):
        return []
    sections = (OmegaConf.load(CONF_DIR / f"{name}.yaml").hydra for name in ("problem", config_name))
    settings: Any = OmegaConf.to_container(OmegaConf.merge(*sections))
    settings.pop("help", None)
    return [f"++{key}={json.dumps(value)}" for key, value in by_dotted_key(settings, "hydra.").items()]


def swept_keys(config: DictConfig) -> list[str]:
    """The keys that take several values in a sweep, from the command line or an experiment's file."""
    return [key for key, override in _overrides(config).items() if override.is_sweep_override()]


def swept_values(config: DictConfig, key: str) -> list[str]:
    """What the command line or an experiment's file gives that key, if anything."""
    if (override := _overrides(config).get(key)) is None:
        return []
    return list(override.sweep_string_iterator()) if override.is_sweep_override() else [str(override.value())]


def _overrides(config: DictConfig) -> dict[str, Any]:
    listed = OmegaConf.select(config, "hydra.sweeper.params") or {}
    lines = [*(f"{key}={values}" for key, values in listed.items()), *config.hydra.overrides.task]
    return {each.key_or_group: each for each in OverridesParser.create().parse_overrides(lines)}


def _refuse_shadowed_files(arguments: Sequence[str]) -> None:
    words = [word for argument in arguments for word in argument.split("=", int(argument.startswith("-")))]
    for flag, folder in pairwise(words):
        for path in Path(folder).glob("*/*.yaml") if flag in CONFIG_DIR_FLAGS else ():
            built_in = CONF_DIR / path.relative_to(folder)
            if built_in.exists() and not built_in.samefile(path):
                raise InputError(
                    f"{path}: Hydra would ignore it for the built-in file of that name; rename it"
                )
