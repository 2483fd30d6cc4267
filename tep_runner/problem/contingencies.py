"""What can fail. A contingency is a set of elements that are out together; a state is a period under one."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.fleet import Fleet
from tep_runner.problem.graph import bridges
from tep_runner.problem.mode import Mode
from tep_runner.problem.system import System

INTACT = -1  # the number of the empty contingency


class State(NamedTuple):
    """An operating state: a period of the timetable, and the number of a contingency."""

    period: int
    contingency: int = INTACT

    @property
    def is_intact(self) -> bool:
        return self.contingency == INTACT


class Contingency(NamedTuple):
    """Once a generator is out, the others may move freely. Otherwise the mode's rule for circuits holds."""

    circuits: tuple[int, ...] = ()  # a corridor for each circuit that is out
    generators: tuple[int, ...] = ()  # of the fleet

    @property
    def corridor(self) -> int:
        """Its only one, or NONE."""
        return self.circuits[0] if len(self.circuits) == 1 else NONE


class Contingencies:
    """The list of them. Arrays, states and kernels refer to a contingency by its number in this list.

    The list starts with one circuit's outage in each corridor, in the corridors' order, so that the kernels
    can screen those by their LODFs with no look-up. A plan must survive the ones that `in_period` gives.
    """

    def __init__(self, system: System, mode: Mode, fleet: Fleet) -> None:
        self._system, self._fleet, corridors = system, fleet, range(len(system.corridors))
        self.can_fail = _single_outages(system, mode)  # by corridor
        self.most_in_a_period = int(self.can_fail.sum()) + fleet.most_outages
        of_generators = [
            Contingency(generators=(unit,)) for unit in range(len(fleet) * mode.generator_outages)
        ]
        self.of_generator: Ints = len(corridors) + np.arange(len(of_generators))  # the number of its outage
        self._all = [Contingency()]
        self.add([*(Contingency(circuits=(corridor,)) for corridor in corridors), *of_generators])

    def add(self, contingencies: list[Contingency]) -> None:
        """They get the next numbers. The empty one stays last, where INTACT finds it."""
        self._all[INTACT:INTACT] = contingencies
        # The same by [contingency, element], padded with NONE.
        self.lost_circuits, self.lost_generators = map(_padded, zip(*self._all, strict=True))
        self.loses_generator: Bools = self.lost_generators[:, 0] != NONE

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, number: int) -> Contingency:
        return self._all[number]

    def in_period(self, period: int, circuits: Ints) -> Ints:
        """INTACT, then all that can happen in a period whose stage has these circuits in service."""
        of_generators = self.of_generator[np.flatnonzero(self._fleet.can_fail(period))]
        return np.concatenate([[INTACT], self.of_circuits(circuits), of_generators])

    def of_circuits(self, circuits: Ints) -> Ints:
        """Those of them that take out no generator."""
        return np.flatnonzero(self.can_fail & (circuits > 0))

    def circuits_left(self, circuits: Ints, number: int) -> Ints:
        """By corridor, of these in service before."""
        left = circuits.copy()
        for corridor in self._all[number].circuits:
            left[corridor] -= left[corridor] > 0
        return left

    def circuits_left_by_state(self, circuits: Ints, numbers: Ints) -> Floats:
        """The same by corridor and contingency."""
        left = np.repeat(1.0 * circuits[:, None], len(numbers), axis=1)
        for lost in self.lost_circuits[numbers].T:
            where = lost[lost != NONE], np.flatnonzero(lost != NONE)
            left[where] -= left[where] > 0
        return left

    def describe(self, number: int) -> str:
        circuits, generators = self._all[number]
        names = [
            *map(self._system.corridor_label, circuits),
            *(f"generator {self._fleet.name[each]}" for each in generators),
        ]
        return f"outage of {' and '.join(names)}" if names else "intact"


def _padded(sets: tuple[tuple[int, ...], ...]) -> Ints:
    width = max(1, *map(len, sets))
    return np.array([each + (NONE,) * (width - len(each)) for each in sets], dtype=np.int64)


def _single_outages(system: System, mode: Mode) -> Bools:
    """A circuit's replacement is listed, or skipped as radial, with it."""
    rows = system.corridors

    def with_replacements(chosen: Bools) -> Bools:
        return np.asarray(chosen | (chosen[rows.replaces] & (rows.replaces != NONE)))

    listed = np.full(len(rows), mode.secure and mode.outages is None)
    for entry in mode.outages or ():
        listed[_corridors_named(system, entry)] = True
    can_fail = with_replacements(listed) & rows.has_circuit
    return can_fail & ~with_replacements(bridges(system, rows.existing)) if mode.skip_radial else can_fail


def _corridors_named(system: System, entry: int | str) -> list[int]:
    """A pair of buses stands for every row between them, even if one row has it for its name."""
    count = system.corridors.listed_count
    if isinstance(entry, int):
        found = [entry - 1] if 1 <= entry <= count else system.corridors.called(str(entry))
    else:
        dashes = [at for at, character in enumerate(entry) if character == "-"]
        found = [k for at in dashes for k in system.corridors_between(entry[:at], entry[at + 1 :])]
        found = found or system.corridors.called(entry)
    if not found:
        raise InputError(
            f"mode.outages: {entry!r} is no corridor of {system.name}; give a name, a row number from 1 to "
            f"{count} or a pair of buses such as {system.corridor_name(0)}"
        )
    return found
