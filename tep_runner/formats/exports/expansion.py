"""The network of a plan's last stage, with its dispatch, as changes to what another tool already has.

For a network that did not come from that tool, everything is such a change.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tep_runner.formats.ledger import Key
from tep_runner.formats.tools.origin import Origin
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.generating_units import HUGE_MW
from tep_runner.problem.problem import Problem

USUAL_KV = 220.0  # for buses whose voltage is not known. In per unit it changes nothing


class Branch(NamedTuple):
    """A corridor. The figures are those of one circuit, and the arrays by period."""

    row: int
    key: Key | None
    kept: int  # of the circuits that the other tool has
    lost: int
    new_names: list[str]  # one for each circuit that it lacks
    start: int
    end: int
    reactance_pu: float  # inf: a link
    resistance_pu: float
    rating_mw: float  # finite, and without its profile
    reverse_rating_mw: float
    rating_factor: Floats
    shift_deg: Floats
    link_mw: Floats


class Unit(NamedTuple):
    """A generator or store. The arrays are by period."""

    name: str
    key: Key | None
    bus: int
    output_mw: Floats
    capacity_mw: Floats
    cost_per_mwh: float  # of a curve, the mean up to its capacity
    energy_mwh: float = 0.0  # of a store
    efficiency: float = 1.0


@dataclass(frozen=True)
class Expansion:
    """The arrays are by period, and then as in `Setpoints`."""

    problem: Problem  # equipped for the plan
    circuits: Ints
    periods: Ints
    output_mw: Floats
    link_mw: Floats
    shift_rad: Floats
    shown: int  # the place of the most strained period
    origin: Origin

    def only(self, places: Ints) -> "Expansion":
        return replace(
            self,
            periods=self.periods[places],
            output_mw=self.output_mw[places],
            link_mw=self.link_mw[places],
            shift_rad=self.shift_rad[places],
            shown=int(np.searchsorted(places, self.shown)),
        )

    def branches(self, rebuilt: frozenset[Key] = frozenset()) -> Iterator[Branch]:
        """The `rebuilt` elements count as not there."""
        problem, system, rows = self.problem, self.problem.system, self.problem.system.corridors
        resistance_pu = system.ac_source.columns(len(rows))[0]
        reactance_pu = rows.reactance_pu * (1.0 if system.ac is None else system.ac.tap_ratio)
        rating_mw = np.where(np.isinf(rows.rating_mw), problem.normal.rating_mw, rows.rating_mw)
        reverse_mw = np.where(np.isfinite(rows.reverse_rating_mw), rows.reverse_rating_mw, rating_mw)
        factor = np.ones(self.link_mw.shape)
        factor[:, problem.ratings.hourly] = problem.ratings.factors(self.periods)
        for k in np.flatnonzero(self.circuits + rows.existing).tolist():
            key = self.origin.corridors.get(rows.name[k])
            key = None if key in rebuilt else key
            had, count = int(rows.existing[k]) * (key is not None), int(self.circuits[k])
            old = min(count, int(problem.options.existing[-1, k]))
            name = rows.name[k] or f"{system.corridor_name(k)} row {k + 1}"
            names = [name + f" circuit {at + 1}" * (old > 1) for at in range(old)] * (key is None)
            names += [f"{name} new {at + 1}" for at in range(count - old)]
            kept = count - len(names)
            yield Branch(
                k, key, kept, had - kept, names, int(rows.from_bus[k]), int(rows.to_bus[k]),
                float(reactance_pu[k]), float(resistance_pu[k]), float(rating_mw[k]), float(reverse_mw[k]),
                factor[:, k], np.degrees(self.shift_rad[:, k]), self.link_mw[:, k],
            )  # fmt: skip

    def generators(self) -> Iterator[Unit]:
        fleet, system, names = self.problem.fleet, self.problem.system, set[str]()
        for unit in (
            self._shared_out()
            if system.breakdown and system.breakdown.generators
            else self._of_fleet(fleet.is_generator)
        ):
            key = self.origin.generators.get(unit.name) if unit.name not in names else None
            forced_mw = self.origin.forced_mw[unit.name] if key else 0.0
            yield unit._replace(
                name=unused_name(unit.name, names), key=key, output_mw=unit.output_mw - forced_mw
            )

    def stores(self) -> Iterator[Unit]:
        fleet, table, names = self.problem.fleet, self.problem.system.storage, set[str]()
        had = self.origin.system and self.origin.system.storage
        for at, store in enumerate(fleet.stores.tolist() if table else ()):
            for unit in self._of_fleet(np.arange(len(fleet)) == store):
                assert table is not None
                yield unit._replace(
                    name=unused_name(unit.name, names),
                    key=("StorageUnit", unit.name) if had and at < len(had) else None,
                    energy_mwh=float(table.energy_mwh[at]),
                    efficiency=float(table.efficiency[at]),
                )

    def added_load_mw(self) -> Floats:
        """By period and bus: what is served, less the load that the other tool has."""
        problem, fleet, read = self.problem, self.problem.fleet, self.origin.system
        load_mw = problem.timetable.load_mw(self.periods)
        load_mw[:, fleet.bus[fleet.lost_load]] -= self.output_mw[:, fleet.lost_load]
        if read is not None:
            (period,), rows = read.periods, self.periods % problem.timetable.rows
            load_mw[:, : len(read.buses)] -= period.load_mw * (
                read.profiles.factors(rows, period.profiles) if read.profiles else 1
            )
        return load_mw * (np.abs(load_mw) > 1e-3 * problem.noise_mw)

    def _of_fleet(self, chosen: np.ndarray) -> Iterator[Unit]:
        fleet = self.problem.fleet
        units = np.flatnonzero(chosen)
        capacity_mw = fleet.capacity_mw(self.periods)[:, units]
        is_there = np.asarray(fleet.may_run[self.periods // self.problem.timetable.rows].any(axis=0))
        for unit, mw in zip(units.tolist(), capacity_mw.T, strict=True):
            if is_there[unit] and (
                mw.any() or self.output_mw[:, unit].any() or fleet.name[unit] in self.origin.generators
            ):
                mw = np.where(
                    mw < 1e-3 * HUGE_MW,
                    np.maximum(mw, self.output_mw[:, unit]),
                    self.problem.injections.most_mw,
                )
                yield Unit(
                    fleet.name[unit],
                    None,
                    int(fleet.bus[unit]),
                    self.output_mw[:, unit],
                    mw,
                    fleet.mean_price(unit, mw.max()),
                )

    def _shared_out(self) -> Iterator[Unit]:
        """A case's generators, of which the model has only the sums by bus."""
        problem, system = self.problem, self.problem.system
        assert system.breakdown is not None and system.breakdown.generators is not None
        units, most_mw = system.breakdown.generators, problem.injections.most_mw
        capacity_mw = np.where(np.isinf(units.capacity_mw), most_mw, units.capacity_mw)
        weight = capacity_mw if problem.mode.rescheduling else units.dispatch_or_zero_mw
        total = np.bincount(units.bus, weight, problem.bus_count)
        at_bus_mw = problem.fleet.by_bus(self.output_mw * problem.fleet.is_generator)
        factor = np.where(total != 0, at_bus_mw / np.where(total != 0, total, 1.0), 1.0)
        for at, bus in enumerate(units.bus.tolist()):
            output_mw = weight[at] * factor[:, bus]
            yield Unit(
                units.name[at],
                None,
                bus,
                output_mw,
                np.maximum(output_mw, capacity_mw[at]),
                float(units.cost_per_mwh[at]),
            )


def unused_name(name: str, used: set[str]) -> str:
    """It counts as used from then on."""
    found, count = name, 1
    while found in used:
        found = f"{name} ({(count := count + 1)})"
    used.add(found)
    return found
