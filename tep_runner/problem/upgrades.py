"""`system.upgrades`: a benchmark's rule for what may replace each existing circuit."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.corridors import CIRCUIT_COLUMNS, MAX_SHIFT_DEG, OPEN, Corridors, labels_of
from tep_runner.problem.errors import InputError
from tep_runner.problem.scales import significant
from tep_runner.problem.settings import Amount, PositiveAmount, Settings
from tep_runner.problem.system import MAX_CORRIDORS, System

Upgrade = Literal["reconductor", "series", "shifter", "open"]


class UpgradeSettings(Settings):
    """Costs are shares of a new circuit's in that corridor. The other numbers multiply the old circuit's."""

    upgrades: tuple[Upgrade, ...] | None = None
    reconductor_rating: Annotated[PositiveAmount, Field(le=100)] = 1.5
    reconductor_cost: Annotated[Amount, Field(le=10)] = 0.3
    series_reactance: Annotated[PositiveAmount, Field(ge=0.01, le=10)] = 0.5
    series_cost: Annotated[Amount, Field(le=10)] = 0.15
    shifter_deg: Annotated[PositiveAmount, Field(le=MAX_SHIFT_DEG)] = 30.0
    shifter_cost: Annotated[Amount, Field(le=10)] = 0.25
    open_cost: Annotated[Amount, Field(le=10)] = 0.0

    @field_validator("upgrades", mode="before")
    @classmethod
    def _listed(cls, upgrades: Any) -> Any:
        if isinstance(upgrades, str):
            upgrades = [each.strip() for each in upgrades.split(",")]
        if isinstance(upgrades, list | tuple) and any(upgrades.count(each) > 1 for each in upgrades):
            raise ValueError("names an upgrade twice")
        return upgrades

    def upgraded(self, system: System) -> System:
        """With those of each AC corridor that has circuits and keeps them, after all other corridors."""
        if not self.upgrades:
            return system
        rows, count = system.corridors, len(self.upgrades)
        stays = rows.last_stage >= len(system.discount_factors)
        old = np.flatnonzero((rows.existing > 0) & ~rows.is_link & stays)
        if (total := rows.listed_count + len(old) * count) > MAX_CORRIDORS:
            raise InputError(
                f"system.upgrades makes {total:,} corridors, past the limit of {MAX_CORRIDORS:,}"
            )
        by_corridor = np.arange(len(old) * count).reshape(count, -1).T.ravel()
        new = Corridors.joined([self._rows(system, old, each) for each in self.upgrades]).rows(by_corridor)
        ac = system.ac_source
        own_ac = ac.with_columns(ac.columns(len(rows))[:, new.replaces]) if ac.corridors else None
        return system.with_rows(rows.listed_count, new, own_ac)

    def _rows(self, system: System, replaced: Ints, upgrade: Upgrade) -> Corridors:
        old, share = system.corridors.rows(replaced), getattr(self, f"{upgrade}_cost")
        price = np.where(old.cost > 0, old.cost, stand_in_cost(old.reactance_pu))
        own: dict[Upgrade, dict[str, Any]] = {
            "reconductor": {
                "rating_mw": old.rating_mw * self.reconductor_rating,
                "emergency_rating_mw": old.emergency_rating_mw * self.reconductor_rating,
            },
            "series": {"reactance_pu": old.reactance_pu * self.series_reactance},
            "shifter": {"max_shift_deg": old.max_shift_deg.clip(min=self.shifter_deg)},
            "open": dict.fromkeys((*CIRCUIT_COLUMNS, "profile")) | {"kind": labels_of([OPEN] * len(old))},
        }
        shared: dict[str, Any] = dict.fromkeys(
            ("min_new", "earliest_stage", "last_stage", "project", "place")
        )
        return replace(
            old,
            existing=np.zeros_like(replaced),
            cost=np.array([significant(share * each) for each in price], dtype=float),
            max_new=old.existing,
            replaces=replaced,
            name=labels_of(_unique_names(system, replaced, upgrade)),
            **shared | own[upgrade],
        )


def stand_in_cost(reactance_pu: Floats) -> Floats:
    """Of a circuit that has no price: a fixed part for the terminals, and reactance in place of length."""
    return np.round(1 + 100 * np.where(np.isinf(reactance_pu), 0.0, np.abs(reactance_pu)), 3)


def _unique_names(system: System, corridors: Ints, upgrade: Upgrade) -> list[str]:
    names = [f"{upgrade} {system.corridors.name[each] or system.corridor_name(each)}" for each in corridors]
    uses = Counter([*names, *system.corridors.name])
    return [name + f" (row {k + 1})" * (uses[name] > 1) for name, k in zip(names, corridors, strict=True)]
