"""Each bus's load and its room to generate, in every operating state."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.contingencies import Contingencies, State
from tep_runner.problem.fleet import Fleet
from tep_runner.problem.mode import Mode
from tep_runner.problem.timetable import Timetable


class Injections(NamedTuple):
    """By bus, or by state and bus: the load, less what must run, and the room to generate."""

    load_mw: Floats
    generation_mw: Floats


class InjectionTable:
    """Its arrays are by period and bus. States that lose a generator are worked out on demand.

    In an intact state a store may discharge at its full power here. Only a whole cycle shows if it can.
    """

    def __init__(self, mode: Mode, timetable: Timetable, fleet: Fleet, contingencies: Contingencies) -> None:
        self._mode, self._timetable, self._fleet, self._contingencies = mode, timetable, fleet, contingencies
        self._differs_after_outage = mode.resched_after_outage or not fleet.is_generator.all()
        self._tables: tuple[Floats, Floats, Floats] | None = None

    def in_periods(self, periods: Ints) -> tuple[Floats, Floats, Floats]:
        """The load, and the room to generate before and after an outage. It makes no whole tables."""
        if self._tables is not None:
            load_mw, intact_mw, outage_mw = self._tables
            return load_mw[periods], intact_mw[periods], outage_mw[periods]
        fleet, ranges = self._fleet, self._fleet.ranges(periods)
        load_mw = self._timetable.load_mw(periods) - fleet.by_bus(ranges.least_mw)
        # No bus can deliver more than all load. Where prices count, that limit must not bind and get one.
        total_mw = load_mw.clip(min=0).sum(axis=1) + ranges.intact_mw[:, fleet.stores].sum(axis=1)
        most_mw = total_mw[:, None] * (1 + self._mode.counts_operation + (len(fleet.stores) > 0))
        return (
            load_mw,
            np.minimum(fleet.by_bus(ranges.intact_mw), most_mw),
            np.minimum(fleet.by_bus(ranges.outage_mw), most_mw),
        )

    def tabulated(self) -> tuple[Floats, Floats, Floats]:
        """The same for all periods. From then on, each is only looked up."""
        if self._tables is None:
            shape = len(self._timetable), len(self._timetable.given[0].load_mw)
            load_mw, intact_mw = np.zeros(shape), np.zeros(shape)
            outage_mw = np.zeros(shape) if self._differs_after_outage else intact_mw
            for run in self._timetable.runs(max(shape[1], len(self._fleet))):
                load_mw[run], intact, outage_mw[run] = self.in_periods(run)
                intact_mw[run] = intact
            self._tables = load_mw, intact_mw, outage_mw
        return self._tables

    @property
    def load_mw(self) -> Floats:
        return self.tabulated()[0]

    @property
    def intact_generation_mw(self) -> Floats:
        return self.tabulated()[1]

    @property
    def outage_generation_mw(self) -> Floats:
        return self.tabulated()[2]

    @cached_property
    def most_mw(self) -> float:
        """That loads, fixed injections and stores come to in any state."""
        fleet, most_mw = self._fleet, 0.0
        for run in self._timetable.runs(max(self.load_mw.shape[1], len(fleet))):
            other_mw: Floats | float = 0.0
            if self._contingencies.lists_generators or len(fleet.projects) + len(fleet.stores) > 0:
                ranges = fleet.as_built.ranges(run)
                other_mw = np.abs(ranges.least_mw).sum(axis=1).max() + ranges.intact_mw[:, fleet.stores].sum(
                    axis=1
                )
            elif self._mode.generator_outages:
                other_mw = np.abs(fleet.ranges(run).least_mw).max(initial=0.0)
            most_mw = max(most_mw, float((np.abs(self.load_mw[run]).sum(axis=1) + other_mw).max()))
        return most_mw

    @cached_property
    def has_less_room_after_outage(self) -> bool:
        """A store may no longer charge then."""
        return len(self._fleet.stores) > 0 or bool(
            (self.outage_generation_mw < self.intact_generation_mw).any()
        )

    @cached_property
    def has_load(self) -> Bools:
        """By bus, in any state."""
        return np.asarray(self.load_mw.any(axis=0))

    @cached_property
    def has_generation(self) -> Bools:
        fleet = self._fleet
        found = np.asarray(self.intact_generation_mw.any(axis=0) | self.outage_generation_mw.any(axis=0))
        found[fleet.bus] |= self._mode.tells_generators_apart or self._contingencies.lists_generators
        found[fleet.bus[fleet.project != NONE]] = True
        return found

    def charging_mw(self, period: int) -> Floats:
        """The most that each bus's stores can take in an intact state."""
        fleet = self._fleet
        power_mw = fleet.ranges(np.array([period])).intact_mw[0, fleet.stores]
        return np.bincount(fleet.bus[fleet.stores], power_mw, len(self._timetable.given[0].load_mw)).astype(
            float
        )

    def of(self, state: State, instead: Injections | None = None) -> Injections:
        """`instead` takes the place of the period's own, unless the state loses a generator."""
        if self._contingencies[state.contingency].changes_injections:
            return Injections(
                *(mw[0] for mw in self.of_like(state.period, np.array([state.contingency]), instead))
            )
        return instead or self._of_period(state.period, state.is_intact)

    def _of_period(self, period: int, is_intact: bool) -> Injections:
        tables, row = (self._tables, period) if self._tables else (self.in_periods(np.array([period])), 0)
        return Injections(tables[0][row], tables[1 if is_intact else 2][row])

    def of_like(self, period: int, contingencies: Ints, instead: Injections | None = None) -> Injections:
        """By contingency and bus, if they all lose generators or all lose only load. Others share one row."""
        fleet, lost = self._fleet, self._contingencies[contingencies[0]]
        if not lost.changes_injections:
            return self.of(State(period, contingencies[0]), instead)
        ranges = fleet.ranges(np.array([period]))
        own = self._of_period(period, is_intact=False)
        before = (
            own._replace(generation_mw=fleet.by_bus(ranges.free_mw)[0]) if lost.generators else instead or own
        )
        load_mw, generation_mw = (np.tile(mw, (len(contingencies), 1)) for mw in before)
        for state, (_, units, buses, _) in enumerate(
            map(self._contingencies.__getitem__, contingencies.tolist())
        ):
            for unit in units:
                load_mw[state, fleet.bus[unit]] += ranges.least_mw[0, unit]
                generation_mw[state, fleet.bus[unit]] -= ranges.free_mw[0, unit]
            load_mw[state, list(buses)] = generation_mw[state, list(buses)] = 0.0
        return Injections(load_mw, generation_mw.clip(min=0))

    def corrective(self, period: int, output_mw: Floats) -> Injections:
        """What corrective redispatch can reach, if each generator had this intact output above its least."""
        fleet, ranges = self._fleet, self._fleet.ranges(np.array([period]))
        low_mw = (output_mw - ranges.reach_mw[0]).clip(min=0)
        high_mw = np.minimum(output_mw + ranges.reach_mw[0], ranges.outage_mw[0]).clip(min=low_mw)
        return Injections(
            self._of_period(period, True).load_mw - fleet.by_bus(low_mw), fleet.by_bus(high_mw - low_mw)
        )
