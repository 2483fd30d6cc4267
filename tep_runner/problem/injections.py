"""Each bus's load and its room to generate, in every operating state."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.contingencies import Contingencies, State
from tep_runner.problem.fleet import Fleet
from tep_runner.problem.mode import Mode
from tep_runner.problem.timetable import Timetable


class Injections(NamedTuple):
    """By bus, or by state and bus: the load, less what must run, and the room to generate."""

    load_mw: Floats
    generation_mw: Floats


class InjectionTable:
    """Its arrays are by period and bus. States that lose a generator are worked out on demand."""

    def __init__(self, mode: Mode, timetable: Timetable, fleet: Fleet, contingencies: Contingencies) -> None:
        self._fleet, self._contingencies = fleet, contingencies
        shape = len(timetable), len(timetable.given[0].load_mw)
        self.load_mw: Floats = np.zeros(shape)
        self.intact_generation_mw: Floats = np.zeros(shape)
        self.outage_generation_mw = (
            np.zeros(shape) if mode.resched_after_outage else self.intact_generation_mw
        )
        self.most_mw = 0.0  # that loads and fixed injections come to in any state
        for periods in timetable.runs(max(shape[1], len(fleet))):
            ranges = fleet.ranges(periods)
            load_mw = self.load_mw[periods] = timetable.load_mw(periods) - fleet.by_bus(ranges.least_mw)
            # No bus can deliver more than all load. Where prices count, that limit must not bind and get one.
            total_mw = load_mw.clip(min=0).sum(axis=1, keepdims=True) * (1 + mode.counts_operation)
            self.outage_generation_mw[periods] = np.minimum(fleet.by_bus(ranges.outage_mw), total_mw)
            self.intact_generation_mw[periods] = np.minimum(fleet.by_bus(ranges.intact_mw), total_mw)
            lost_mw = np.abs(ranges.least_mw).max(initial=0.0) * mode.generator_outages
            if contingencies.lists_generators:
                lost_mw = np.abs(ranges.least_mw).sum(axis=1).max()
            self.most_mw = max(self.most_mw, float(np.abs(load_mw).sum(axis=1).max() + lost_mw))
        self.has_less_room_after_outage = bool((self.outage_generation_mw < self.intact_generation_mw).any())
        self.has_load: Bools = np.asarray(self.load_mw.any(axis=0))  # by bus, in any state
        self.has_generation: Bools = np.asarray(self.intact_generation_mw.any(axis=0))
        self.has_generation |= self.outage_generation_mw.any(axis=0)
        self.has_generation[fleet.bus] |= mode.tells_generators_apart or contingencies.lists_generators

    def of(self, state: State, instead: Injections | None = None) -> Injections:
        """`instead` takes the place of the period's own, unless the state loses a generator."""
        if self._contingencies[state.contingency].changes_injections:
            return Injections(
                *(mw[0] for mw in self.of_like(state.period, np.array([state.contingency]), instead))
            )
        generation_mw = self.intact_generation_mw if state.is_intact else self.outage_generation_mw
        return instead or Injections(self.load_mw[state.period], generation_mw[state.period])

    def of_like(self, period: int, contingencies: Ints, instead: Injections | None = None) -> Injections:
        """By contingency and bus, if they all lose generators or all lose only load. Others share one row."""
        fleet, lost = self._fleet, self._contingencies[contingencies[0]]
        if not lost.changes_injections:
            return self.of(State(period, contingencies[0]), instead)
        ranges = fleet.ranges(np.array([period]))
        before = instead or Injections(self.load_mw[period], self.outage_generation_mw[period])
        if lost.generators:
            before = Injections(self.load_mw[period], fleet.by_bus(ranges.free_mw)[0])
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
        return Injections(self.load_mw[period] - fleet.by_bus(low_mw), fleet.by_bus(high_mw - low_mw))
