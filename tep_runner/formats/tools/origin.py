"""Which element of a PyPSA or pandapower network each of ours came from, so that a plan can go back there."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tep_runner.formats.ledger import Key
from tep_runner.formats.matpower.reader import MatpowerSource
from tep_runner.problem.system import System


@dataclass(frozen=True)
class Origin:
    """The dictionaries are by our names."""

    tool: str = ""
    network: Any = None  # its path, or the object
    system: System | None = None  # as it was read, before any key changed it
    buses: dict[str, Key] = field(default_factory=dict)
    corridors: dict[str, Key] = field(default_factory=dict)  # but for candidates
    generators: dict[str, Key] = field(default_factory=dict)
    forced_mw: dict[str, float] = field(
        default_factory=dict
    )  # of a generator's demand, which we count as load


def origin_of(system: System) -> Origin | None:
    """For a system that has just been read."""
    source = system.source
    if not isinstance(source, MatpowerSource) or source.case.original is None:
        return None
    case, names = source.case, [f"G{row + 1}" for row in range(len(source.rows["gen"]))]
    assert case.bus_names is not None and case.original is not None
    return Origin(
        *case.original,
        system,
        dict(zip(case.bus_names, case.matrices["bus"].keys, strict=True)),
        source.key_of,
        dict(zip(names, case.matrices["gen"].keys, strict=True)),
        dict(zip(names, np.maximum(-source.rows["gen"]["pmax"], 0).tolist(), strict=True)),
    )
