"""The planning mode: horizon, security and rescheduling."""

import re
from typing import Any, Self

from pydantic import ValidationInfo, field_validator, model_validator

from tep_runner.problem.settings import Amount, PositiveAmount, Settings

_NAME = re.compile(r"(static|multistage)(_sc)?(_resched)?")


class Mode(Settings):
    """One of the eight modes, by name, with its options. See docs/configuration.md."""

    name: str = "static"
    shed_tolerance_mw: Amount = 0.001
    outages: tuple[int | str, ...] | None = None
    outage_loading: PositiveAmount | None = None
    emergency_factor: PositiveAmount = 1.0
    resched_after_outage: bool = False
    skip_radial: bool = False

    @field_validator("name")
    @classmethod
    def _known_name(cls, name: str) -> str:
        if not _NAME.fullmatch(name):
            raise ValueError(f"{name!r} is not static or multistage, then optionally _sc, then _resched")
        return name

    @field_validator("outages", mode="before")
    @classmethod
    def _listed(cls, outages: Any) -> Any:
        return [outages] if isinstance(outages, int | str) else outages

    @field_validator("outage_loading", "emergency_factor")
    @classmethod
    def _not_a_percentage(cls, ratio: float | None, field: ValidationInfo) -> float | None:
        if ratio is not None and ratio > (1 if field.field_name == "outage_loading" else 10):
            raise ValueError(f"is a ratio to the rating: for {ratio:g}% write {ratio / 100:g}")
        return ratio

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        for option in (
            "outages",
            "outage_loading",
            "emergency_factor",
            "resched_after_outage",
            "skip_radial",
        ):
            if not self.secure and getattr(self, option) != Mode.model_fields[option].default:
                raise ValueError(f"{option} needs an N-1 mode (one with _sc), not {self.name}")
        if self.outages is not None and self.outage_loading is not None:
            raise ValueError("give outages or outage_loading, not both")
        return self

    @property
    def multistage(self) -> bool:
        return self.name.startswith("multistage")

    @property
    def secure(self) -> bool:
        return "_sc" in self.name

    @property
    def rescheduling(self) -> bool:
        return self.name.endswith("_resched")

    def without_security(self) -> "Mode":
        return Mode(name=self.name.replace("_sc", ""), shed_tolerance_mw=self.shed_tolerance_mw)
