"""Limits on what a plan invests, undiscounted: in single stages, and in all of them together."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Floats
from tep_runner.problem.mode import Mode
from tep_runner.problem.system import System

OVERSPENDING_PRICE = 5.0  # how a search weighs money beyond a budget against money within it
_ROUNDING = 1e-9  # of a budget: a sum of costs that meets it exactly may come out a hair above


class Budgets(NamedTuple):
    amount: Floats
    stages: Floats  # [budget, stage]: 1 where it counts that stage
    name: tuple[str, ...]
    place: tuple[str, ...]  # its file and row, if it has any

    @classmethod
    def of(cls, system: System, mode: Mode, stage_count: int) -> "Budgets":
        """A static mode builds everything at once, so the stages' own budgets do not apply."""
        given = sorted(system.budgets.items()) if mode.multistage else []
        rows = [
            (
                amount,
                np.arange(stage_count) == stage,
                f"{system.stage_name(stage)}'s budget of {amount:g}",
                place,
            )
            for stage, (amount, place) in given
        ]
        if mode.budget is not None:
            rows.append((mode.budget, np.full(stage_count, True), f"mode.budget={mode.budget:g}", ""))
        amounts, stages, names, places = zip(*rows, strict=True) if rows else ((),) * 4
        return cls(np.array(amounts, float), np.array(stages, float).reshape(-1, stage_count), names, places)

    @property
    def exist(self) -> bool:
        return len(self.amount) > 0

    @property
    def most(self) -> Floats:
        return self.amount * (1 + _ROUNDING)

    def excess(self, invested: Floats) -> Floats:
        """By budget, for what is invested in each stage."""
        spent = self.stages @ invested
        return np.where(spent > self.most, spent - self.amount, 0.0)

    def broken_by(self, invested: Floats) -> list[str]:
        """As in `50 against mode.budget=49`."""
        spent = self.stages @ invested
        return [f"{spent[at]:.10g} against {self.name[at]}" for at in np.flatnonzero(self.excess(invested))]
