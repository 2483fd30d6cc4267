"""A power system as its data files describe it, before any planning mode is chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tep_runner.problem.arrays import Bools, Floats, Ints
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
    min_new: Ints  # by the last stage
    earliest_stage: Ints  # from 1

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
class Generators:
    """One entry for each row of the table. They add to the generation that the periods give their buses."""

    name: tuple[str, ...]
    bus: Ints
    capacity_mw: Floats
    dispatch_mw: Floats | None
    min_mw: Floats
    cost_per_mwh: Floats
    stage: Ints  # from 1; 0: all
    scenario: tuple[str, ...]  # empty: all

    def in_period(self, period: Period) -> Bools:
        return np.isin(self.stage, (0, period.stage + 1)) & np.isin(self.scenario, ("", period.scenario))

    def scaled(self, factor: float) -> "Generators":
        dispatch_mw = None if self.dispatch_mw is None else self.dispatch_mw * factor
        return replace(
            self, capacity_mw=self.capacity_mw * factor, dispatch_mw=dispatch_mw, min_mw=self.min_mw * factor
        )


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
    generators: Generators | None = None
    unmodelled: tuple[str, ...] = ()  # what the file has and the model lacks

    def generation_mw(self, period: Period, rescheduled: bool) -> Floats | None:
        """The most that each bus may generate, or None if no table says."""
        own_mw, units = (
            period.generation_mw.get("capacity_mw" if rescheduled else self.dispatch_column),
            self.generators,
        )
        units_mw = None if units is None else units.capacity_mw if rescheduled else units.dispatch_mw
        if units is None or units_mw is None:
            return own_mw
        if own_mw is None:  # a bus without a capacity of its own can still give its dispatch
            own_mw = period.generation_mw.get(self.dispatch_column, np.zeros(len(self.buses))).clip(min=0)
        return own_mw + np.bincount(
            units.bus, np.where(units.in_period(period), units_mw, 0.0), len(self.buses)
        )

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
        for corridor in np.flatnonzero(capped < self.corridors.min_new).tolist():
            least = self.corridors.min_new[corridor]
            raise InputError(
                f"system.max_new={limit} is below the min_new of {least} in {self.corridor_name(corridor)}"
            )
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
        return replace(self, periods=periods, generators=self.generators and self.generators.scaled(factor))
