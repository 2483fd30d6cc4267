"""A power system as its data files describe it, before any planning mode is chosen."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tep_runner.problem.ac_data import AcBuses, AcCorridors, AcSource
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.corridors import NEVER, PROJECT, Corridors
from tep_runner.problem.errors import InputError, first_few
from tep_runner.problem.generators import NO_PROFILE, Generators
from tep_runner.problem.profiles import Profiles
from tep_runner.problem.storage import Storage

log = logging.getLogger(__name__)

BASE_MVA = 100.0

MAX_BUSES = 15_000
MAX_CORRIDORS = 30_000
MAX_PROJECTS = 2_000
MAX_CONTINGENCIES = 50_000
MAX_PERIODS = 200
MAX_CIRCUITS = 100
ALL = 1_000_000  # in place of a number of circuits
MAX_HOURS = 87_840  # ten leap years


@dataclass(frozen=True, eq=False)
class Period:
    """Load and generation at every bus in one scenario of one stage (counted from 0)."""

    stage: int
    scenario: str
    load_mw: Floats
    generation_mw: Mapping[str, Floats]  # by column name: dispatch_mw, dispatch_<name>_mw, capacity_mw
    hours: float | None = None  # in a year; None: an equal share
    profile: Ints | None = None  # of each bus's load
    ac: AcBuses | None = None

    @property
    def profiles(self) -> Ints:
        return np.full(len(self.load_mw), NO_PROFILE) if self.profile is None else self.profile


@dataclass(frozen=True, eq=False)
class Breakdown:
    """The generators of a case, whose sums by bus are its period's generation.

    Most modes need only the sums, and the runs that users have stored are identified by those.
    """

    generators: Generators | None  # None once they are in the generators table
    cost_error_per_h: float = 0.0  # the most that straight pieces overstate their curved costs by
    cost_fault: str = ""  # why their costs cannot be used


class ListedContingency(NamedTuple):
    """Elements that fail together, as the contingencies table gives them."""

    name: str
    circuits: tuple[tuple[int, int], ...] = ()  # corridors, each with how many of its circuits, or ALL
    generators: tuple[str, ...] = ()
    buses: tuple[int, ...] = ()
    place: str = ""  # its file and first row, for messages


class StageBudget(NamedTuple):
    amount: float  # undiscounted
    place: str = ""  # its file and row, for messages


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
    profiles: Profiles | None = None  # each period then recurs in each of their rows
    coordinates: Floats | None = None  # [bus, (latitude, longitude)]; nan: not given
    stage_years: Mapping[int, float] = field(default_factory=dict)  # by stage from 0, where the table says
    years: float = 1.0  # of operation that any other stage stands for
    cost_unit: float | None = None  # the money in one unit of a corridor's cost
    breakdown: "Breakdown | None" = None
    ac_source: AcSource = field(default_factory=AcSource)
    ac: AcCorridors | None = None  # only after `in_ac`
    budgets: Mapping[int, StageBudget] = field(default_factory=dict)  # by stage from 0
    contingencies: tuple[ListedContingency, ...] = ()
    stage_of_year: Mapping[int, int] = field(default_factory=dict)  # stages from 1, where they have dates
    storage: Storage | None = None
    row_hours: float = 1.0  # how long a row of the profiles lasts for a store
    cycle_rows: int = 24  # after so many, a store is as full as it was
    warnings: tuple[str, ...] = ()  # that reading it gave

    @property
    def is_on_earth(self) -> bool:
        """Whether any bus has coordinates, and they can be degrees."""
        places = self.coordinates
        return places is not None and not np.isnan(places).all() and not (np.abs(places) > [90, 360]).any()

    def year_of(self, stage: int) -> int | None:
        """The date of a stage from 0, if it has one."""
        return next((year for year, its_stage in self.stage_of_year.items() if its_stage == stage + 1), None)

    def stage_name(self, stage: int) -> str:
        """As in `2035`, or else `stage 2`."""
        return str(self.year_of(stage) or f"stage {stage + 1}")

    @property
    def project_buses(self) -> dict[str, int]:
        """The projects that build a generator or a store, each with the bus of its first."""
        found: dict[str, int] = {}
        for table in (self.generators, self.storage):
            for project, bus in zip(table.project, table.bus.tolist(), strict=True) if table else ():
                found.setdefault(project, bus)
        return {project: bus for project, bus in found.items() if project}

    @property
    def has_capacity(self) -> bool:
        return self.generators is not None or "capacity_mw" in self.periods[0].generation_mw

    def own_generation_mw(self, periods: tuple[Period, ...]) -> tuple[Floats, Floats]:
        """The dispatch and capacity of the buses table, by period. The first stands for a missing second."""
        dispatch_mw, capacity_mw = (
            np.array([period.generation_mw.get(column, np.zeros(len(self.buses))) for period in periods])
            for column in (self.dispatch_column, "capacity_mw")
        )
        return dispatch_mw, capacity_mw if "capacity_mw" in periods[0].generation_mw else dispatch_mw.clip(
            min=0
        )

    def _own_generators(self) -> Generators:
        dispatch_mw, capacity_mw = self.own_generation_mw(self.periods)
        is_steady = ((dispatch_mw == dispatch_mw[0]) & (capacity_mw == capacity_mw[0])).all(axis=0)
        has_row = (dispatch_mw != 0) | (capacity_mw != 0)
        has_row[1:, is_steady] = False
        at, bus = np.nonzero(has_row)
        periods = [None if is_steady[each] else self.periods[row] for row, each in zip(at, bus, strict=True)]
        return Generators.plain(
            tuple(f"at bus {self.buses[each]}" for each in bus),
            bus,
            capacity_mw[at, bus],
            dispatch_mw=dispatch_mw[at, bus]
            if self.dispatch_column in self.periods[0].generation_mw
            else None,
            stage=np.array([period.stage + 1 if period else 0 for period in periods], dtype=np.int64),
            scenario=tuple(period.scenario if period else "" for period in periods),
        )

    def itemised(self) -> "System":
        """The same system with all its generation in the generators table."""
        return replace(
            self,
            periods=tuple(replace(period, generation_mw={}) for period in self.periods),
            generators=(self.breakdown and self.breakdown.generators)
            or Generators.joined([*filter(None, [self.generators]), self._own_generators()]),
            dispatch_column="dispatch_mw",
            breakdown=self.breakdown and replace(self.breakdown, generators=None),
        )

    def in_ac(self) -> "System":
        """The same system as the AC model takes it, with the usual values where it has none."""
        source, corridors = self.ac_source, self.corridors
        if self.ac is not None:
            return self
        if source.fault:
            raise InputError(source.fault)
        system = self.itemised() if self.breakdown else self
        lines = source.corridors or AcCorridors.usual(len(corridors))
        periods = []
        for period in system.periods:
            buses = period.ac or AcBuses.usual(len(self.buses))
            periods.append(
                replace(period, load_mw=period.load_mw - buses.shunt_mw * source.is_folded, ac=buses)
            )
        return replace(
            system,
            periods=tuple(periods),
            corridors=replace(corridors, reactance_pu=corridors.reactance_pu / source.folded_tap),
            unmodelled=(
                *(each for each in self.unmodelled if each not in source.headings),
                *source.unmodelled,
            ),
            ac=lines,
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

    def corridor_label(self, corridor: int) -> str:
        """Its buses and, where that says more, its name, as in `capacitor (2-6)`."""
        buses, name = self.corridor_name(corridor), self.corridors.name[corridor]
        if self.corridors.kind[corridor] == PROJECT:
            return f"project {self.corridors.project[corridor]}"
        if not name or name.startswith(f"{buses}-"):
            return buses
        return str(name) if buses in name else f"{name} ({buses})"

    def with_rows(self, at: int, rows: Corridors, ac: AcSource | None = None) -> "System":
        """With more corridors before row `at`. No row from that one on may be replaced."""
        old, source = self.corridors, self.ac_source
        order = np.insert(np.arange(len(old)), at, len(old) + np.arange(len(rows)))
        if source.corridors or (ac and ac.corridors):
            columns = np.hstack([source.columns(len(old)), (ac or AcSource()).columns(len(rows))])
            source = source.with_columns(columns[:, order])
        return replace(self, corridors=Corridors.joined([old, rows]).rows(order), ac_source=source)

    def bus_list(self, buses: Ints) -> str:
        """As in `buses 6, 10`."""
        return ("bus " if len(buses) == 1 else "buses ") + first_few([self.buses[bus] for bus in buses])

    def corridors_between(self, bus: str, other: str) -> list[int]:
        """Every corridor that joins two buses, whichever way it is written."""
        if bus not in self.buses or other not in self.buses:
            return []
        one, two = self.buses.index(bus), self.buses.index(other)
        starts, ends = self.corridors.from_bus, self.corridors.to_bus
        joins = ((starts == one) & (ends == two)) | ((starts == two) & (ends == one))
        return np.flatnonzero(joins & ~self.corridors.is_project).tolist()

    def corridors_meant(self, label: str) -> list[int]:
        """By a row number, then a name. Failing those, as `row 3`, or a case's name with swapped buses."""
        rows = self.corridors

        def numbered(text: str) -> list[int]:
            is_number = text.isascii() and text.isdigit() and len(text) < 9
            return [int(text) - 1] if is_number and 1 <= int(text) <= rows.listed_count else []

        found = list(dict.fromkeys([*numbered(label), *rows.called(label)]))
        if not found and len(parts := label.split("-")) == 3:
            return rows.called("-".join([parts[1], parts[0], parts[2]]))
        return found or numbered(label.lower().removeprefix("row").strip())

    def with_dispatch(self, name: str) -> "System":
        """Use the column dispatch_<name>_mw as the fixed dispatch."""
        if name.lower() not in self.dispatch_names:
            known = ", ".join(self.dispatch_names) or "none"
            raise InputError(f"{self.name} has no column dispatch_{name}_mw (named dispatches: {known})")
        return replace(self, dispatch_column=f"dispatch_{name.lower()}_mw")

    def with_max_new(self, limit: int) -> "System":
        """Allow at most `limit` new circuits in any corridor. That rules out a project that needs more."""
        rows = self.corridors
        capped = np.minimum(rows.max_new, np.where(rows.is_project, 1, min(limit, MAX_CIRCUITS)))
        for corridor in np.flatnonzero(capped < self.corridors.min_new).tolist():
            least = self.corridors.min_new[corridor]
            raise InputError(
                f"system.max_new={limit} is below the min_new of {least} in {self.corridor_name(corridor)}"
            )
        barred = list(dict.fromkeys(filter(None, rows.project[capped < rows.max_new])))
        is_barred = rows.is_project & np.isin(rows.project, barred)
        for project in rows.project[is_barred & (rows.latest_stage < NEVER)]:
            raise InputError(f"system.max_new={limit} rules out project {project}, which has a latest_stage")
        if barred:
            log.warning("system.max_new=%d rules out projects that need more: %s", limit, first_few(barred))
        earliest_stage = np.where(is_barred, len(self.discount_factors) + 1, rows.earliest_stage)
        return replace(self, corridors=replace(rows, max_new=capped, earliest_stage=earliest_stage))

    def without_commitments(self) -> "System":
        """So that building nothing is a plan."""
        return replace(self, corridors=replace(self.corridors, min_new=None, latest_stage=None))  # type: ignore[arg-type]

    def with_load_scaled(self, factor: float) -> "System":
        """The fixed dispatch follows, but for that of projects. Capacities and least outputs stay."""

        def generation_mw(period: Period) -> dict[str, Floats]:
            scaled = {name: mw * factor for name, mw in period.generation_mw.items()}
            if scaled and self.has_capacity:
                scaled["capacity_mw"] = self.own_generation_mw((period,))[1][0]
            return scaled

        periods = tuple(
            replace(
                period,
                load_mw=period.load_mw * factor,
                generation_mw=generation_mw(period),
                ac=period.ac and period.ac.scaled(factor),
            )
            for period in self.periods
        )
        units, breakdown = self.generators, self.breakdown
        if breakdown and breakdown.generators:
            breakdown = replace(breakdown, generators=breakdown.generators.with_dispatch_scaled(factor))
        units = units and units.with_dispatch_scaled(factor)
        return replace(self, periods=periods, generators=units, breakdown=breakdown)

    def scaled(self, factor: float) -> "System":
        """Multiply all load and generation, but for projects and storage."""
        periods = tuple(
            replace(
                period,
                load_mw=period.load_mw * factor,
                generation_mw={name: mw * factor for name, mw in period.generation_mw.items()},
                ac=period.ac and period.ac.scaled(factor),
            )
            for period in self.periods
        )
        units, breakdown = self.generators, self.breakdown
        breakdown = breakdown and Breakdown(
            breakdown.generators and breakdown.generators.scaled(factor),
            breakdown.cost_error_per_h * factor,
            breakdown.cost_fault,
        )
        return replace(self, periods=periods, generators=units and units.scaled(factor), breakdown=breakdown)
