"""The periods that a mode plans for: each given one, in each row of the profiles."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np

from tep_runner.problem.ac_data import AcBuses
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.mode import Mode
from tep_runner.problem.profiles import HOURS_PER_YEAR, STEADY, Profiles
from tep_runner.problem.system import MAX_PERIODS, System

MAX_BUS_PERIODS = 30_000_000  # each table of them takes 240 MB
_RUN_CELLS = 1_000_000  # of an array that is worked out for a run of periods
# How many periods a search keeps active: enough for the hours that bind, and few enough to judge quickly.
_ACTIVE, _ACTIVE_PER_GIVEN = 32, 16
_KEY_ROWS = 3


class Timetable:
    """Period p is `given[p // rows]` in row `p % rows`."""

    def __init__(self, system: System, mode: Mode) -> None:
        last_stage = len(system.discount_factors) - 1
        self.given = tuple(each for each in system.periods if mode.multistage or each.stage == last_stage)
        self.profiles = system.profiles or STEADY
        self._system, self.rows = system, len(self.profiles)
        if len(self) * len(system.buses) > MAX_BUS_PERIODS:
            raise InputError(
                f"{system.name}: {len(self):,} hours and scenarios of {len(system.buses):,} buses are past "
                f"the limit of {MAX_BUS_PERIODS:,} for their product"
            )
        stages = np.array([each.stage for each in self.given])
        self.stage_of: Ints = (stages * mode.multistage).repeat(self.rows)
        shares = [
            1 / (stages == each.stage).sum() if each.hours is None else each.hours / HOURS_PER_YEAR
            for each in self.given
        ]
        self.hours: Floats = np.outer(shares, self.profiles.duration).ravel()
        self.years: Floats = np.array(
            [system.stage_years.get(each.stage, system.years) for each in self.given]
        ).repeat(self.rows)
        # The rows at which the cycles begin, and then the end. Without storage each row is a cycle.
        self._cycle_edges = self.profiles.cycle_edges(system.cycle_rows if system.storage else 1)
        active_rows = max(
            min(_ACTIVE + _ACTIVE_PER_GIVEN * len(self.given), MAX_PERIODS) // len(self.given), 2
        )
        active_rows = self.rows if mode.is_ac else active_rows  # it has no quick pass over the others
        self.active_rows, self.is_sampled = min(active_rows, self.rows), active_rows < self.rows

    def __len__(self) -> int:
        return len(self.given) * self.rows

    def runs(self, width: int) -> Iterator[Ints]:
        """All periods, in runs short enough for arrays of this width."""
        return iter(np.array_split(np.arange(len(self)), 1 + len(self) * width // _RUN_CELLS))

    def cycle_of(self, period: int) -> range:
        """The periods that are dispatched together with this one."""
        row, edges = period % self.rows, self._cycle_edges
        after = int(edges.searchsorted(row, side="right"))
        return range(period - row + edges[after - 1], period - row + edges[after])

    def cost_shares(self, cycle: range) -> Floats:
        """What each of its periods weighs in the cost of a cycle, against the heaviest."""
        hours = self.hours[cycle.start : cycle.stop]
        return hours / hours.max() if hours.max() > 0 else np.ones(len(cycle))

    def cycles(self, given: int) -> list[range]:
        return list(starmap(range, pairwise((given * self.rows + self._cycle_edges).tolist())))

    def load_mw(self, periods: Ints) -> Floats:
        load_mw = np.zeros((len(periods), len(self._system.buses)))
        for at in np.unique(periods // self.rows).tolist():
            given, chosen = self.given[at], periods // self.rows == at
            load_mw[chosen] = given.load_mw * self.profiles.factors(
                periods[chosen] % self.rows, given.profiles
            )
        return load_mw

    def ac_buses(self, period: int) -> AcBuses:
        """A load keeps its power factor in every hour."""
        given = self.given[period // self.rows]
        assert given.ac is not None, "only for a system in AC"
        factor = self.profiles.factors(np.array([period % self.rows]), given.profiles)[0]
        return given.ac._replace(load_mvar=given.ac.load_mvar * factor)

    def describe(self, period: int) -> list[str]:
        """Its scenario and hour, where it has them."""
        scenario, hour = self.given[period // self.rows].scenario, self.profiles.hour[period % self.rows]
        return [f"scenario {scenario}"] * bool(scenario) + [
            hour if hour.startswith("draw ") else f"hour {hour}"
        ] * bool(hour)

    @cached_property
    def first_active_periods(self) -> Ints:
        """Those that a search starts with: all, or else the most extreme."""
        return self._extreme_periods(self.active_rows).ravel()

    @cached_property
    def key_periods(self) -> Ints:
        """The few of those that a model of several periods starts with."""
        return self._extreme_periods(_KEY_ROWS).ravel()

    def averaged(self, count: int, keep_rows: bool) -> Profiles:
        load_mw, capacity_mw = self._profiled_mw()
        return self.profiles.averaged(count, np.abs(load_mw) + capacity_mw, self._cycle_edges, keep_rows)

    def _extreme_periods(self, count: int) -> Ints:
        if not self.is_sampled:
            return np.arange(len(self))
        rows = self.profiles.extreme_rows(min(count, self.active_rows), *self._profiled_mw())
        return np.arange(len(self.given))[:, None] * self.rows + rows

    def _profiled_mw(self) -> tuple[Floats, Floats]:
        """The load, and the capacity or rating, that each profile multiplies, over all given periods."""
        units, count = self._system.generators, len(self.profiles.name)

        def summed(profile: Ints, mw: Floats) -> Floats:
            return np.bincount(profile[profile != NO_PROFILE], mw[profile != NO_PROFILE], count).astype(float)

        most_mw = max(np.abs(each.load_mw).sum() for each in self.given)
        lines = self._system.corridors
        load_mw, capacity_mw = np.zeros(count), summed(lines.profile, lines.rating_mw.clip(max=most_mw))
        for each in self.given:
            load_mw += summed(each.profiles, each.load_mw)
            if units is not None:
                present = units.present_in(each.stage, each.scenario)
                capacity_mw += summed(units.profile, units.capacity_mw.clip(max=most_mw) * present)
        return load_mw, capacity_mw
