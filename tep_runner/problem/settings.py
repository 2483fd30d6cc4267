"""Validated, frozen parameter classes."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tep_runner.problem.errors import InputError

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
            raise InputError("\n".join(_describe(fault, prefix) for fault in error.errors())) from None


def _describe(fault: Any, prefix: str) -> str:
    key = ".".join(part for part in (prefix, *map(str, fault["loc"])) if part)
    if fault["type"] == "extra_forbidden":
        return f"{key}: no such setting"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}".removeprefix(": ")
    return f"{key}={fault['input']!r}: {fault['msg'][0].lower()}{fault['msg'][1:]}"
