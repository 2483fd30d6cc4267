"""An expansion plan."""

from hashlib import blake2b

import numpy as np
from numpy.typing import ArrayLike

from tep_runner.problem.arrays import Ints


class Plan:
    """Public. How many circuits each stage adds to each corridor: `added[stage, corridor]`. Immutable."""

    __slots__ = ("_key", "added")

    def __init__(self, added: ArrayLike) -> None:
        self.added: Ints = np.array(added, dtype=np.int64, order="C", ndmin=2)
        self.added.setflags(write=False)
        self._key = b""

    @property
    def key(self) -> bytes:
        """A digest, which lets caches and search memories hold many plans of any size."""
        if not self._key:
            self._key = blake2b(self.added.astype(np.int8).tobytes(), digest_size=16).digest()
        return self._key

    @classmethod
    def from_built(cls, built: ArrayLike) -> "Plan":
        """The plan that has `built[stage, corridor]` new circuits in service in each stage."""
        added = np.array(built, ndmin=2)
        added[1:] -= added[:-1].copy()
        return cls(added)

    @property
    def built(self) -> Ints:
        """New circuits in service in each stage."""
        built = self.added.copy()
        for stage in range(1, len(built)):  # several times quicker than cumsum along this axis
            built[stage] += built[stage - 1]
        return built

    def changed(self, *changes: tuple[int, int, int]) -> "Plan":
        """A copy with each (stage, corridor, circuits) added."""
        added = self.added.copy()
        for stage, corridor, circuits in changes:
            added[stage, corridor] += circuits
        return Plan(added)

    def additions(self) -> list[tuple[int, int]]:
        """The (stage, corridor) pairs that build something."""
        return [(stage, corridor) for stage, corridor in np.argwhere(self.added).tolist()]

    def distance(self, other: "Plan") -> int:
        """The number of (stage, corridor) positions in which two plans differ."""
        return int(np.count_nonzero(self.added != other.added))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self.key == other.key

    def __reduce__(self) -> tuple[object, ...]:
        """Small, since workers send each other hundreds a second."""
        places = np.flatnonzero(self.added)
        return _unpacked, (self.added.shape, places.tolist(), self.added.ravel()[places].tolist())

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"Plan({ {where: int(self.added[where]) for where in self.additions()} })"


def _unpacked(shape: tuple[int, int], places: list[int], counts: list[int]) -> Plan:
    added = np.zeros(shape, dtype=np.int64)
    added.flat[places] = counts
    return Plan(added)
