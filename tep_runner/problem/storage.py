"""Stores as their table describes them."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tep_runner.problem.arrays import Floats, Ints

MAX_STORES = 2_000
MAX_CYCLE_ROWS = 744  # a month of hours, in one LP


@dataclass(frozen=True, eq=False)
class Storage:
    """One entry for each row of the table."""

    name: tuple[str, ...]
    bus: Ints
    power_mw: Floats  # the most that it charges or discharges
    energy_mwh: Floats
    efficiency: Floats  # of the round trip. The loss is taken on charging
    cost_per_mwh: Floats  # of what it discharges
    project: tuple[str, ...]  # empty: it is there already
    stage: Ints  # from 1; 0: all

    @classmethod
    def joined(cls, parts: list["Storage"]) -> "Storage":
        columns: list[Any] = [[getattr(part, each.name) for part in parts] for each in fields(cls)]
        columns = [sum(each, ()) if isinstance(each[0], tuple) else np.concatenate(each) for each in columns]
        return cls(*columns)

    def __len__(self) -> int:
        return len(self.name)

    def reserve_mwh(self, hours: float) -> Floats:
        """What each keeps for an outage, in order to discharge for so many hours."""
        return np.minimum(hours * self.power_mw, self.energy_mwh)
