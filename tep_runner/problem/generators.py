"""Generators as their table describes them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tep_runner.problem.arrays import Bools, Floats, Ints

NO_PROFILE = -1


@dataclass(frozen=True, eq=False)
class CostCurve:
    """Points joined by straight lines, of which the first and last go on beyond their ends."""

    output_mw: Floats  # rising
    cost_per_h: Floats

    @classmethod
    def at_price(cls, cost_per_mwh: float) -> "CostCurve":
        return cls(np.array([0.0, 1.0]), np.array([0.0, cost_per_mwh]))

    @property
    def cost_per_mwh(self) -> Floats:
        """Of each piece."""
        return np.diff(self.cost_per_h) / np.diff(self.output_mw)

    def dearer_by(self, cost_per_mwh: float) -> "CostCurve":
        return (
            CostCurve(self.output_mw, self.cost_per_h + cost_per_mwh * self.output_mw)
            if cost_per_mwh
            else self
        )

    @property
    def is_convex(self) -> bool:
        """Allows for the rounding of published points."""
        prices = self.cost_per_mwh
        return bool((np.maximum.accumulate(prices) - prices <= 1e-4 * np.abs(prices).max()).all())


@dataclass(frozen=True, eq=False)
class Generators:
    """One entry for each row of the table. They add to the generation that the periods give their buses."""

    name: tuple[str, ...]
    bus: Ints
    capacity_mw: Floats
    dispatch_mw: Floats | None
    min_mw: Floats
    cost_per_mwh: Floats
    curve: tuple[CostCurve | None, ...]  # in place of the price
    profile: Ints  # a column of the profiles, or NO_PROFILE
    stage: Ints  # from 1; 0: all
    scenario: tuple[str, ...]  # empty: all
    min_mvar: Floats
    max_mvar: Floats
    project: tuple[str, ...]  # that builds it; empty: it is there already
    co2_t_per_mwh: Floats

    @classmethod
    def plain(cls, name: tuple[str, ...], bus: Ints, capacity_mw: Floats, **given: Any) -> "Generators":
        """With the values of an empty cell in the columns that are not given."""
        count = len(name)
        empty: dict[str, Any] = {
            "dispatch_mw": None,
            "min_mw": np.zeros(count),
            "cost_per_mwh": np.zeros(count),
            "curve": (None,) * count,
            "profile": np.full(count, NO_PROFILE),
            "stage": np.zeros(count, dtype=np.int64),
            "scenario": ("",) * count,
            "min_mvar": np.full(count, -np.inf),
            "max_mvar": np.full(count, np.inf),
            "project": ("",) * count,
            "co2_t_per_mwh": np.zeros(count),
        }
        return cls(name, bus, capacity_mw, **(empty | given))

    @classmethod
    def joined(cls, parts: list["Generators"]) -> "Generators":
        columns: dict[str, Any] = {"dispatch_mw": None}
        if any(part.dispatch_mw is not None for part in parts):
            parts = [replace(part, dispatch_mw=part.dispatch_or_zero_mw) for part in parts]
        for name in (column.name for column in fields(cls)):
            values = [getattr(part, name) for part in parts]
            if values[0] is not None:
                columns[name] = sum(values, ()) if isinstance(values[0], tuple) else np.concatenate(values)
        return cls(**columns)

    def __len__(self) -> int:
        return len(self.name)

    def rows(self, chosen: list[int]) -> "Generators":
        columns = {column.name: getattr(self, column.name) for column in fields(self)}
        taken: dict[str, Any] = {
            name: tuple(values[row] for row in chosen) if isinstance(values, tuple) else values[chosen]
            for name, values in columns.items()
            if values is not None
        }
        return replace(self, **taken)

    @property
    def dispatch_or_zero_mw(self) -> Floats:
        return np.zeros(len(self)) if self.dispatch_mw is None else self.dispatch_mw

    def present_in(self, stage: int, scenario: str) -> Bools:
        """`stage` counts from 0."""
        return ((self.stage == 0) | (self.stage == stage + 1)) & (
            (self._scenarios == "") | (self._scenarios == scenario)
        )

    @cached_property
    def _scenarios(self) -> NDArray[np.str_]:
        return np.array(self.scenario, dtype=str)

    def with_dispatch_scaled(self, factor: float) -> "Generators":
        return replace(self, dispatch_mw=self.scaled(factor).dispatch_mw)

    def scaled(self, factor: float) -> "Generators":
        """Larger units at the same prices, and with the same reactive limits. A project's keep their size."""
        factors = np.where(np.array(self.project, dtype=str) == "", factor, 1.0)
        return replace(
            self,
            capacity_mw=self.capacity_mw * factors,
            dispatch_mw=None if self.dispatch_mw is None else self.dispatch_mw * factors,
            min_mw=self.min_mw * factors,
            curve=tuple(
                curve and CostCurve(curve.output_mw * own, curve.cost_per_h * own)
                for curve, own in zip(self.curve, factors, strict=True)
            ),
        )
