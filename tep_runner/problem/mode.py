"""The planning mode: horizon, security and rescheduling."""

from itertools import product
from math import inf
from typing import Any, Literal, Self

from pydantic import ValidationInfo, field_validator, model_validator

from tep_runner.problem.errors import did_you_mean
from tep_runner.problem.settings import Amount, PositiveAmount, Settings

_USUAL_TOLERANCE_MW = 0.001
_NAMES = ["".join(parts) for parts in product(("static", "multistage"), ("", "_sc"), ("", "_resched"))]
_SECURITY_OPTIONS = (
    "outages",
    "outage_loading",
    "emergency_factor",
    "resched_after_outage",
    "skip_radial",
    "generator_outages",
    "double_outages",
    "max_redispatch",
    "storage_reserve_hours",
)


class Mode(Settings):
    """One of the eight modes, by name, with its options. See docs/configuration.md."""

    name: str = "static"
    shed_tolerance_mw: Amount = _USUAL_TOLERANCE_MW
    outages: tuple[int | str, ...] | None = None
    outage_loading: PositiveAmount | None = None
    emergency_factor: PositiveAmount = 1.0
    resched_after_outage: bool = False
    skip_radial: bool = False
    objective: Literal["investment", "total"] = "investment"
    generator_outages: bool = False
    double_outages: bool = False
    max_redispatch: Amount | None = None
    min_generation: bool = False
    network: Literal["dc", "ac"] = "dc"
    shunt_cost: Amount | None = None
    shunt_max_mvar: PositiveAmount | None = None
    budget: Amount | None = None
    storage_reserve_hours: PositiveAmount = 1.0
    value_of_lost_load: PositiveAmount | None = None
    carbon_price: Amount = 0.0

    @field_validator("name")
    @classmethod
    def _known_name(cls, name: str) -> str:
        if name not in _NAMES:
            rule = "static or multistage, then optionally _sc, then _resched"
            raise ValueError(f"{name!r} is not {rule}{did_you_mean(name, _NAMES)}")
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

    @field_validator("max_redispatch", mode="before")
    @classmethod
    def _a_share(cls, share: Any) -> Any:
        if share in ("unlimited", inf):
            return None
        if isinstance(share, int | float) and share > 1:
            raise ValueError(f"is a share of a generator's capacity: for {share:g}% write {share / 100:g}")
        return share

    @field_validator("shunt_max_mvar", "budget", mode="before")
    @classmethod
    def _a_limit(cls, limit: Any) -> Any:
        return None if limit in ("unlimited", inf) else limit

    @model_validator(mode="after")
    def _options_suit_the_network(self) -> Self:
        if self.has_shunts and not self.is_ac:
            raise ValueError("shunt_cost needs network=ac")
        if self.shunt_max_mvar is not None and not self.has_shunts:
            raise ValueError("shunt_max_mvar needs a shunt_cost, which may be 0")
        if self.is_ac and self.limits_redispatch:
            raise ValueError(
                "max_redispatch cannot go with network=ac, which dispatches each state by itself"
            )
        return self

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        for option in _SECURITY_OPTIONS:
            if not self.secure and getattr(self, option) != Mode.model_fields[option].default:
                raise ValueError(f"{option} needs an N-1 mode (one with _sc), not {self.name}")
        if self.outages is not None and self.outage_loading is not None:
            raise ValueError("give outages or outage_loading, not both")
        if self.counts_operation and not self.rescheduling:
            raise ValueError(
                f"objective=total needs a _resched mode, in which the dispatch is chosen, not {self.name}"
            )
        for option in ("value_of_lost_load", "carbon_price"):
            if getattr(self, option) and not self.counts_operation:
                raise ValueError(f"{option} needs objective=total, as only that counts the cost of operation")
        if self.limits_redispatch and not (self.rescheduling or self.resched_after_outage):
            raise ValueError(f"max_redispatch needs a _resched mode or resched_after_outage, not {self.name}")
        if (self.counts_operation or self.limits_redispatch) and self.shed_tolerance_mw > _USUAL_TOLERANCE_MW:
            option = "objective=total" if self.counts_operation else "max_redispatch"
            raise ValueError(
                f"{option} allows no shedding, so shed_tolerance_mw cannot be above {_USUAL_TOLERANCE_MW}"
            )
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

    @property
    def counts_operation(self) -> bool:
        return self.objective == "total"

    @property
    def is_ac(self) -> bool:
        return self.network == "ac"

    @property
    def has_shunts(self) -> bool:
        return self.shunt_cost is not None

    @property
    def is_priced(self) -> bool:
        """Whether a plan costs more than its circuits, so that one more of them may pay for itself."""
        return self.counts_operation or bool(self.shunt_cost)

    @property
    def limits_redispatch(self) -> bool:
        """Whether the dispatch after an outage depends on the intact one."""
        return self.max_redispatch is not None

    @property
    def tells_generators_apart(self) -> bool:
        """Or else their sums by bus will do."""
        return (
            self.counts_operation or self.limits_redispatch or self.generator_outages or self.min_generation
        )

    def in_dc(self) -> "Mode":
        return self.model_copy(update={"network": "dc", "shunt_cost": None, "shunt_max_mvar": None})

    def without_security(self) -> "Mode":
        return Mode(
            **self.model_dump(exclude=set(_SECURITY_OPTIONS)) | {"name": self.name.replace("_sc", "")}
        )
