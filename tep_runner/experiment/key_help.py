"""What each key means: for `--help`, and for the message about a key that does not exist."""

import json
from pathlib import Path
from textwrap import fill
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf

from tep_runner.experiment.overrides import GROUPS, by_dotted_key
from tep_runner.planning.presets import algorithm_names, preset_keys
from tep_runner.problem.errors import did_you_mean
from tep_runner.resources import CONF_DIR

_MEANINGS = Path(__file__).with_name("key_meanings.yaml")
_NOT_FOR_USERS = ("algo._target_", "system.thesis.", "system.name", "mode.name")
_KEY_WIDTH, _LINE_WIDTH = 36, 110


def keys_with_meanings(*, _root_: DictConfig) -> str:
    """Each key of the composed configuration, with its value. Hydra's help template calls this."""
    meanings = yaml.safe_load(_MEANINGS.read_text(encoding="utf-8"))
    job: Any = OmegaConf.masked_copy(_root_, [str(key) for key in _root_ if key != "hydra"])
    values: Any = OmegaConf.to_container(job, resolve=True)
    class_name = str(values.get("algo", {}).get("_target_")).rpartition(".")[2]
    own_meanings = by_dotted_key(meanings.get(class_name, {}), "algo.")
    if not str(values.get("algo", {}).get("_target_")).startswith("tep_runner."):
        meanings.pop("algo")  # a user's algorithm may mean other things by the same words
    meaning_of = by_dotted_key(meanings) | own_meanings
    lines = [
        _help_line(key, value, meaning_of.get(key, ""))
        for key, value in by_dotted_key(values).items()
        if not key.startswith(_NOT_FOR_USERS)
    ]
    return "\n".join(lines).replace("$", "$$")  # Hydra then reads the text as a string.Template


def _help_line(key: str, value: object, meaning: str) -> str:
    typed = json.dumps(value) if value is None or isinstance(value, bool) else value
    setting = f"  {key}={typed}  ".ljust(_KEY_WIDTH)
    return fill(meaning, _LINE_WIDTH, initial_indent=setting, subsequent_indent=" " * _KEY_WIDTH) or setting


def unknown_key_message(key: str, config_name: str) -> str:
    files = (yaml.safe_load((CONF_DIR / f"{name}.yaml").read_text()) for name in ("problem", config_name))
    known = [each for file in files for each in by_dotted_key(file) if each != "defaults"]
    owners: dict[str, list[str]] = {}
    for algorithm in algorithm_names() if config_name == "config" else ():
        for name in preset_keys(algorithm):
            owners.setdefault(f"algo.{name}", []).append(algorithm)
    if key in owners:
        return f"{key}: the chosen algorithm has no such setting; these have it: {', '.join(owners[key])}"
    known += [*owners, *(GROUPS if owners else ("system", "mode"))]
    # The right word in the wrong group, or in none, is nearer than any other spelling.
    namesakes = [each for each in known if each.rpartition(".")[2] == key.rpartition(".")[2] and each != key]
    advice = f". Did you mean {' or '.join(namesakes)}?" if namesakes else did_you_mean(key, known)
    return f"{key}: no such setting{advice or '; --help lists them'}"
