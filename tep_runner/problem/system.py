"""A power system as its data files describe it, before any planning mode is chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.errors import InputError

BASE_MVA = 100.0

MAX_BUSES = 15_000
MAX_CORRIDORS = 30_000
MAX_PERIODS = 200
MAX_CIRCUITS = 100


@dataclass(frozen=True, eq=False)
class Corridors:
    """One entry per right-of-way. Reactance, ratings and cost are per circuit."""

    from_bus: Ints
    to_bus: Ints
    reactance_pu: Floats
    existing: Ints
    rating_mw: Floats  # inf: unlimited
    cost: Floats
    max_new: Ints
    shift_deg: Floats
    emergency_rating_mw: Floats  # nan: not given
    angle_min_deg: Floats  # -inf: unlimited
    angle_max_deg: Floats  # inf: unlimited

    def __len__(self) -> int:
        return len(self.from_bus)


@dataclass(frozen=True, eq=False)
class Period:
    """Load and generation at every bus in one scenario of one stage (counted from 0)."""

    stage: int
    scenario: str
    load_mw: Floats
    generation_mw: Mapping[str, Floats]  # by column name: dispatch_mw, dispatch_<name>_mw, capacity_mw


@dataclass(frozen=True, eq=False)
class System:
    """Buses, corridors and the periods to be served. `periods` is ordered by stage."""

    name: str
    buses: tuple[str, ...]
    corridors: Corridors
    periods: tuple[Period, ...]
    discount_factors: tuple[float, ...] = (1.0,)
    dispatch_column: str = "dispatch_mw"
    source: object = field(default=None, repr=False)  # what a reader needs to write its format back

    @property
    def dispatch_names(self) -> list[str]:
        """The names of the dispatch_<name>_mw columns."""
        columns = self.periods[0].generation_mw
        return [name[9:-3] for name in columns if name not in ("dispatch_mw", "capacity_mw")]

    def corridor_name(self, corridor: int) -> str:
        """The corridor's buses, as in `2-6`."""
        ends = self.corridors.from_bus[corridor], self.corridors.to_bus[corridor]
        return f"{self.buses[ends[0]]}-{self.buses[ends[1]]}"

    def corridors_between(self, bus: str, other: str) -> list[int]:
        """Every corridor that joins two buses, whichever way it is written."""
        if bus not in self.buses or other not in self.buses:
            return []
        one, two = self.buses.index(bus), self.buses.index(other)
        starts, ends = self.corridors.from_bus, self.corridors.to_bus
        return np.flatnonzero(((starts == one) & (ends == two)) | ((starts == two) & (ends == one))).tolist()

    def with_dispatch(self, name: str) -> "System":
        """Use the column dispatch_<name>_mw as the fixed dispatch."""
        if name.lower() not in self.dispatch_names:
            known = ", ".join(self.dispatch_names) or "none"
            raise InputError(f"{self.name} has no column dispatch_{name}_mw (named dispatches: {known})")
        return replace(self, dispatch_column=f"dispatch_{name.lower()}_mw")

    def with_max_new(self, limit: int) -> "System":
        """Allow at most `limit` new circuits in any corridor."""
        capped = np.minimum(self.corridors.max_new, min(limit, MAX_CIRCUITS))
        return replace(self, corridors=replace(self.corridors, max_new=capped))

    def scaled(self, factor: float) -> "System":
        """Multiply all load and generation."""
        periods = tuple(
            replace(
                period,
                load_mw=period.load_mw * factor,
                generation_mw={name: mw * factor for name, mw in period.generation_mw.items()},
            )
            for period in self.periods
        )
        return replace(self, periods=periods)
