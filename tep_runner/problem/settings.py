"""Validated, frozen parameter classes."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tep_runner.problem.errors import InputError, did_you_mean

Count = Annotated[int, Field(ge=0, strict=True)]
PositiveCount = Annotated[int, Field(ge=1, strict=True)]
Amount = Annotated[float, Field(ge=0, strict=True, allow_inf_nan=False)]
PositiveAmount = Annotated[float, Field(gt=0, strict=True, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]


class Settings(BaseModel):
    """Base of every group of parameters: unknown keys and bad values are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def parse(cls, values: dict[str, Any], prefix: str = "") -> Any:
        """Build from plain values; the error names each bad key as it is typed on the command line."""
        try:
            return cls(**values)
        except ValidationError as error:
            raise InputError("\n".join(_describe(fault, cls, prefix) for fault in error.errors())) from None


def _describe(fault: Any, settings: Any, prefix: str) -> str:
    key = ".".join(part for part in (prefix, *map(str, fault["loc"])) if part)
    if fault["type"] == "extra_forbidden":
        *groups, name = fault["loc"]
        for group in groups:
            settings = settings.model_fields[group].annotation
        known = getattr(settings, "model_fields", ())
        return f"{key}: no such setting{did_you_mean(name, known, key.removesuffix(str(name)))}"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}".removeprefix(": ")
    choices = re.findall("'([^']+)'", fault["ctx"]["expected"]) if fault["type"] == "literal_error" else []
    choices += ["true", "false"] * (fault["type"] == "bool_parsing")
    cause = fault["msg"][0].lower() + fault["msg"][1:]
    cause = "must be true or false" if fault["type"] in ("bool_parsing", "bool_type") else cause
    return f"{key}={fault['input']!r}: {cause}{did_you_mean(fault['input'], choices)}"
