"""The algorithms of conf/algo by name, for callers that do not go through Hydra."""

from importlib import import_module
from typing import Any

import yaml

from tep_runner.problem.errors import InputError, did_you_mean
from tep_runner.resources import CONF_DIR

_FOLDER = CONF_DIR / "algo"


def algorithm_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def preset_keys(name: str) -> dict[str, Any]:
    """The keys of an algorithm's file, on top of those of the files that its `defaults` list."""
    own = yaml.safe_load((_FOLDER / f"{name}.yaml").read_text(encoding="utf-8"))
    inherited: dict[str, Any] = {}
    for base in own.pop("defaults", []):
        if base != "_self_":
            inherited |= preset_keys(base)
    return inherited | own


def named_algorithm(name: str, options: dict[str, Any]) -> Any:
    """Keys that Hydra looks up by system, or that the runner itself reads, are left to the class."""
    if name not in (known := algorithm_names()):
        raise InputError(
            f"algo={name!r}: choose one of {', '.join(known)}, or pass an Algorithm's instance"
            + did_you_mean(name, known)
        )
    keys = preset_keys(name)
    module, _, class_name = keys["_target_"].rpartition(".")
    algorithm = getattr(import_module(module), class_name)
    preset = {
        key: value for key, value in keys.items() if key in algorithm.model_fields and "${" not in str(value)
    }
    return algorithm.parse(preset | options, "algo")
