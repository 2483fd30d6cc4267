"""The command line as users type it, put into Hydra's grammar."""

import os
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

CONFIG_DIR_FLAGS = ("--config-dir", "-cd")
_CONFIG_PATH_FLAGS = ("--config-path", "-cp")
_VALUE_FLAGS = (*CONFIG_DIR_FLAGS, *_CONFIG_PATH_FLAGS, "--config-name", "-cn", "--package", "-p")
_INPUT_KEYS = ("system.path", "plan", "algo.start")
_UNSWEPT_KEYS = ("hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir")
_NAME_KEYS = ("export", "tracking.experiment", "system.name", "system.dispatch", "hydra.job.name")
GROUPS = ("system", "mode", "algo", "experiment", "case")
# Meant for Hydra: nothing, a quoted text, an interpolation or a sweep function.
_GRAMMAR = re.compile(r"""(null)?|'.*'|".*"|.*\$\{.*|(choice|range|glob|sort|shuffle|tag)\(.*\)""")
_STARTS_SWEEP = re.compile(r"-m|--multirun|\+*hydra\.mode=MULTIRUN|\+*experiment=(?!null$).*")


def overrides_first(arguments: Sequence[str]) -> list[str]:
    """Hydra accepts overrides on only one side of a flag such as -m. Paths and names are kept as text."""
    is_sweep = any(map(_STARTS_SWEEP.fullmatch, arguments))
    overrides: list[str] = []
    flags: list[str] = []
    for before, argument in pairwise(["", *arguments]):
        is_override = ("=" in argument or argument.startswith("~")) and not argument.startswith("-")
        if is_override and before not in _VALUE_FLAGS:
            overrides.append(_as_text(argument, is_sweep))
        elif before in _CONFIG_PATH_FLAGS and _exists(argument):
            flags.append(str(Path(argument).resolve()))  # Hydra would look for it beside this module
        else:
            flags.append(argument)
    return overrides + flags


def by_dotted_key(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under the keys that override them."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= by_dotted_key(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _as_text(override: str, is_sweep: bool) -> str:
    """Hydra would read 2030_01 and 1.10 as numbers, and refuses accents, brackets and commas."""
    prefixed_key, _, value = override.partition("=")
    key = prefixed_key.lstrip("+")
    if key in _INPUT_KEYS and _exists(value):
        parts = [value]
    elif key not in (*_INPUT_KEYS, *_UNSWEPT_KEYS, *_NAME_KEYS, *GROUPS) or _GRAMMAR.fullmatch(value):
        return override
    elif key in GROUPS or (is_sweep and key in _NAME_KEYS):
        parts = [part.strip() for part in value.split(",")]
    else:
        parts = _paths(value) if is_sweep and key in _INPUT_KEYS else [value]
    return f"{prefixed_key}={','.join(map(_quoted, parts))}"


def _paths(listed: str) -> list[str]:
    """A sweep's paths. A comma belongs to a path if the pieces on both sides name something together."""
    pieces, paths = listed.split(","), []
    while pieces:
        size = next((n for n in range(len(pieces), 1, -1) if _exists(",".join(pieces[:n]))), 1)
        paths.append(",".join(pieces[:size]).strip())
        del pieces[:size]
    return paths


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))  # noqa: PTH110, PTH111 - pathlib raises on odd names


def _quoted(text: str) -> str:
    """Only where need be, since overrides are shown in run names and records."""
    if _GRAMMAR.fullmatch(text) and not _exists(text):
        return text
    try:
        if "${" not in text and OverridesParser.create().parse_override(f"key={text}").value() == text:
            return text
    except HydraException:
        pass
    return QuotedString(text.replace("${", "\\${"), Quote.single).with_quotes()
