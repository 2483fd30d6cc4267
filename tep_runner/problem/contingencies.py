"""What can fail. A contingency is a set of elements that are out together; a state is a period under one."""

from collections import Counter
from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.corridors import Corridors
from tep_runner.problem.fleet import Fleet
from tep_runner.problem.mode import Mode
from tep_runner.problem.pairs import Pairs
from tep_runner.problem.single_outages import single_outages
from tep_runner.problem.system import ALL, ListedContingency, System

INTACT = -1  # the number of the empty contingency


class State(NamedTuple):
    """An operating state: a period of the timetable, and the number of a contingency."""

    period: int
    contingency: int = INTACT

    @property
    def is_intact(self) -> bool:
        return self.contingency == INTACT


class Loss(NamedTuple):
    """So many circuits, or ALL, are out: those of the first row that has any, then of the next, and so on."""

    rows: tuple[int, ...]
    circuits: int = 1


class Contingency(NamedTuple):
    """Once a generator is out, the others may move freely. Otherwise the mode's rule for circuits holds."""

    losses: tuple[Loss, ...] = ()  # those of one row come first; no row is in two of the others
    generators: tuple[int, ...] = ()  # of the fleet
    buses: tuple[int, ...] = ()  # whose load is lost. Their circuits and generators are listed above
    name: str = ""

    @property
    def corridors(self) -> list[int]:
        """That may lose a circuit."""
        return [row for loss in self.losses for row in loss.rows]

    @property
    def corridor(self) -> int:
        """Its only one, or NONE."""
        return self.corridors[0] if len(self.corridors) == 1 else NONE

    @property
    def changes_injections(self) -> bool:
        return bool(self.generators or self.buses)

    @property
    def depends_on_plan(self) -> bool:
        """Whether what is built decides which row loses a circuit."""
        return any(len(loss.rows) > 1 for loss in self.losses)


class Contingencies:
    """Arrays, states and kernels refer to a contingency by its number.

    The first are one circuit's outage in each corridor, in the corridors' order, so that the kernels can
    screen those by their LODFs with no look-up. Then come the generators' outages, the `listed` contingencies
    and the `pairs`. A plan must survive the ones that `batches` gives.
    """

    def __init__(self, system: System, mode: Mode, fleet: Fleet, hours: int) -> None:
        """Each given period recurs in so many `hours`."""
        self._system, self._fleet, self._hours, count = system, fleet, hours, len(system.corridors)
        self.can_fail = single_outages(system, mode)  # by corridor
        self._all = [Contingency((Loss((corridor,)),)) for corridor in range(count)]
        self._all += [Contingency(generators=(unit,)) for unit in range(len(fleet) * mode.generator_outages)]
        self.of_generator: Ints = np.arange(count, len(self._all))  # the number of its outage
        listed = [
            each for given in system.contingencies * mode.secure for each in _versions(system, fleet, given)
        ]
        self.listed: Ints = len(self._all) + np.arange(len(listed))
        self._all += [*(contingency for contingency, _ in listed), Contingency()]  # where INTACT finds it
        self._listed_units = [units for _, units in listed]
        self._applies = self._where_they_apply()
        self.pairs = Pairs(system, mode, self.can_fail, first=len(self._all))
        self._loses_generator = np.array([bool(each.generators) for each in self._all])
        self._changes_injections = np.array([each.changes_injections for each in self._all])
        self.lists_generators = bool(self._loses_generator[self.listed].any())
        # But for the pairs:
        self.most_in_a_period = (
            int(self.can_fail.sum() + self._applies.sum(axis=0).max()) + fleet.most_outages
        )
        entries = np.array(
            [(at, row) for at, (each, _) in enumerate(listed) for row in each.corridors], dtype=int
        )
        self._listed_at, self._listed_row = entries.reshape(-1, 2).T

    def _where_they_apply(self) -> Bools:
        """By listed contingency and given period."""
        found = [
            _applies(self._fleet, self._all[number], units)
            for number, units in zip(self.listed.tolist(), self._listed_units, strict=True)
        ]
        return np.array(found, dtype=bool).reshape(len(found), len(self._fleet.is_there))

    def equipped(self, fleet: Fleet) -> "Contingencies":
        """The same numbers, for one plan's fleet."""
        other = copy(self)
        other._fleet = fleet
        other._applies = other._where_they_apply()
        return other

    def deciding_projects(self, state: State) -> Ints:
        """Those that decide whether the state takes out a generator, and so which rules hold in it."""
        number, fleet, given = state.contingency, self._fleet, state.period // self._hours
        units = np.array(self[number].generators, dtype=np.int64)
        if len(self.listed) > 0 and self.listed[0] <= number <= self.listed[-1]:
            units = self._listed_units[number - self.listed[0]]
        units = units[fleet.is_there[given, units]]
        return np.unique(fleet.project[units if fleet.is_uncertain[given, units].all() else units[:0]])

    def __len__(self) -> int:
        """Without the pairs."""
        return len(self._all)

    def __getitem__(self, number: int) -> Contingency:
        if number < len(self._all):
            return self._all[number]
        return Contingency(tuple(Loss((int(each),)) for each in self.pairs.corridors_of(np.asarray(number))))

    def loses_generator(self, numbers: Ints) -> Bools:
        return self._loses_generator[np.minimum(numbers, len(self) - 1)]

    def changes_injections(self, numbers: Ints) -> Bools:
        return self._changes_injections[np.minimum(numbers, len(self) - 1)]

    def applies(self, periods: Ints | int) -> Bools:
        """By period and listed contingency."""
        return self._applies.T[periods // self._hours]

    def batches(self, period: int, circuits: Ints) -> Iterator[Ints]:
        """All states of a period whose stage has these circuits in service: `in_period`, then the pairs."""
        yield self.in_period(period, circuits)
        yield from self.pairs.batches(circuits)

    def in_period(self, period: int, circuits: Ints) -> Ints:
        """INTACT, then all that can happen but the pairs."""
        of_generators = self.of_generator[np.flatnonzero(self._fleet.can_fail(period))]
        has_circuit = np.bincount(self._listed_at, circuits[self._listed_row], len(self.listed)) > 0
        listed = self.listed[self.applies(period) & (has_circuit | self._changes_injections[self.listed])]
        return np.concatenate([[INTACT], self.singles(circuits), of_generators, listed])

    def singles(self, circuits: Ints) -> Ints:
        return np.flatnonzero(self.can_fail & (circuits > 0))

    def corrected(self, period: int, circuits: Ints) -> Iterator[Ints]:
        """The batches of those that `max_redispatch` holds for: they take out no generator."""
        for batch in self.batches(period, circuits):
            yield batch[(batch != INTACT) & ~self.loses_generator(batch)]

    def circuits_left(self, circuits: Ints, number: int) -> Ints:
        """By corridor, of these in service before. More before never leave fewer in any row."""
        left = circuits.copy()
        for rows, count in self[number].losses:
            for row in rows:
                taken = min(left[row], count)
                left[row], count = left[row] - taken, count - taken
        return left

    def circuits_left_by_state(self, circuits: Ints, numbers: Ints) -> Floats:
        """The same by corridor and contingency."""
        left = np.repeat(1.0 * circuits[:, None], len(numbers), axis=1)
        singles, pairs = (
            np.flatnonzero((numbers >= 0) & (numbers < len(circuits))),
            np.flatnonzero(numbers >= len(self)),
        )
        for where in (
            (numbers[singles], singles),
            *((each, pairs) for each in self.pairs.corridors_of(numbers[pairs])),
        ):
            left[where] -= left[where] > 0
        for at in np.flatnonzero(np.isin(numbers, self.listed)) if len(self.listed) else ():
            left[:, at] = self.circuits_left(circuits, numbers[at])
        return left

    def most_lost(self, number: int) -> Ints:
        """By corridor, under any plan."""
        lost = np.zeros(len(self.can_fail), dtype=np.int64)
        for rows, count in self[number].losses:
            lost[list(rows)] += count
        return lost

    @cached_property
    def _unique_labels(self) -> list[str]:
        """For pairs, which no column of row numbers tells apart."""
        rows = self._system.corridors
        labels = [self._system.corridor_label(k) for k in range(len(rows))]
        uses = Counter(labels)
        return [
            label if uses[label] == 1 else rows.name[k] or f"{label} (row {k + 1})"
            for k, label in enumerate(labels)
        ]

    def describe(self, number: int) -> str:
        contingency = self[number]
        label = (
            self._unique_labels.__getitem__ if len(contingency.corridors) > 1 else self._system.corridor_label
        )
        names = [
            *map(label, contingency.corridors),
            *(f"generator {self._fleet.name[each]}" for each in contingency.generators),
        ]
        if len(contingency.corridors) == 2 and len(set(contingency.corridors)) == 1:
            names = [f"two circuits of {names[0]}"]
        return (
            f"outage of {contingency.name or ' and '.join(names)}" if names or contingency.name else "intact"
        )


def _versions(system: System, fleet: Fleet, given: ListedContingency) -> list[tuple[Contingency, Ints]]:
    """One takes out its generators, and the other holds where none is there. Each comes with them."""
    units = np.flatnonzero(
        (np.isin(fleet.bus, given.buses) | np.isin(fleet.name, given.generators)) & fleet.is_generator
    )
    without = Contingency(_losses(system.corridors, given), (), given.buses, given.name)
    versions = [without._replace(generators=tuple(units.tolist()))] * (len(units) > 0) + [without]
    return [(each, units) for each in versions if _applies(fleet, each, units).any()]


def _applies(fleet: Fleet, version: Contingency, units: Ints) -> Bools:
    """By given period. Where the plan decides, both versions do."""
    if version.generators:
        return np.asarray(fleet.is_there[:, units].any(axis=1))
    return np.asarray(~(fleet.is_there & ~fleet.is_uncertain)[:, units].any(axis=1))


def _losses(rows: Corridors, given: ListedContingency) -> tuple[Loss, ...]:
    """The circuits that have replaced a corridor's own count among them, and go first."""
    may_exist, counts = rows.has_circuit & (rows.existing + rows.max_new > 0), Counter[int]()
    for corridor, count in given.circuits:
        counts[corridor] += count
    is_at_bus = np.isin([rows.from_bus, rows.to_bus], given.buses).any(axis=0) if given.buses else False
    losses = [Loss((row,), ALL) for row in np.flatnonzero(is_at_bus & may_exist).tolist()]
    for corridor, count in counts.items():
        family = [
            row
            for row in (*np.flatnonzero(rows.replaces == corridor)[::-1].tolist(), corridor)
            if may_exist[row]
        ]
        losses += (
            [Loss((row,), ALL) for row in family]
            if count >= ALL
            else [Loss(tuple(family), count)] * bool(family)
        )
    return tuple(sorted(losses, key=lambda loss: len(loss.rows) > 1))
