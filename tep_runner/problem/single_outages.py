"""Which corridors lose one circuit in turn."""

import numpy as np

from tep_runner.problem.arrays import NONE, Bools
from tep_runner.problem.errors import InputError
from tep_runner.problem.graph import bridges
from tep_runner.problem.mode import Mode
from tep_runner.problem.system import System


def single_outages(system: System, mode: Mode) -> Bools:
    """A circuit's replacement is listed, or skipped as radial, with it."""
    rows = system.corridors

    def with_replacements(chosen: Bools) -> Bools:
        return np.asarray(chosen | (chosen[rows.replaces] & (rows.replaces != NONE)))

    listed = np.full(len(rows), mode.secure and mode.outages is None)
    for entry in mode.outages or ():
        if listed[named := _corridors_named(system, entry)].all():
            raise InputError(
                f"mode.outages: {entry!r} is listed twice. Each entry is one circuit's outage, by itself; "
                "for circuits that fail together, give a contingencies table or set mode.double_outages"
            )
        listed[named] = True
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
        found = found or system.corridors.called(entry) or system.corridors_meant(entry)
    if not found:
        raise InputError(
            f"mode.outages: {entry!r} is no corridor of {system.name}; give a name, a row number from 1 to "
            f"{count} or a pair of buses such as {system.corridor_name(0)}"
        )
    return found
