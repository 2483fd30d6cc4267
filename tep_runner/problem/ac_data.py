"""What only the AC model reads of a system. Generators keep their reactive limits with their other data."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Floats


class AcBuses(NamedTuple):
    """In one period. Shunts are given at 1 p.u."""

    load_mvar: Floats
    v_min_pu: Floats
    v_max_pu: Floats
    shunt_mw: Floats  # consumed
    shunt_mvar: Floats  # injected

    @classmethod
    def usual(cls, count: int) -> "AcBuses":
        return cls(*(np.full(count, USUAL[name]) for name in cls._fields))

    def scaled(self, factor: float) -> "AcBuses":
        """A shunt's MW are load, and its MVAr part of the network."""
        return self._replace(load_mvar=self.load_mvar * factor, shunt_mw=self.shunt_mw * factor)


class AcCorridors(NamedTuple):
    """Per circuit: a pi section, behind an ideal transformer at the first bus."""

    resistance_pu: Floats
    charging_pu: Floats  # of both ends together
    tap_ratio: Floats

    @classmethod
    def usual(cls, count: int) -> "AcCorridors":
        return cls(*(np.full(count, USUAL[name]) for name in cls._fields))


# What an empty cell stands for.
USUAL = dict.fromkeys((*AcBuses._fields, *AcCorridors._fields), 0.0) | {
    "v_min_pu": 0.95,
    "v_max_pu": 1.05,
    "tap_ratio": 1.0,
}


class AcSource(NamedTuple):
    """How a file gave its AC data."""

    corridors: AcCorridors | None = None
    fault: str = ""  # why it cannot be used. The DC model is not held up by that
    is_folded: bool = False  # as in MATPOWER's DC model: loads include shunt_mw
    folded_tap: Floats | float = 1.0  # and reactances this, by corridor
    headings: tuple[str, ...] = ()  # the entries of `System.unmodelled` that the AC model does read
    unmodelled: tuple[str, ...] = ()  # what only it misses

    def columns(self, count: int) -> Floats:
        """All that it holds by corridor, as one array."""
        return np.vstack([self.corridors or AcCorridors.usual(count), self.folded_tap * np.ones(count)])

    def with_columns(self, columns: Floats) -> "AcSource":
        return self._replace(corridors=AcCorridors(*columns[:-1]), folded_tap=columns[-1])
