"""What a plan does, in a planner's words."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import NONE, Ints
from tep_runner.problem.corridors import OPEN, PROJECT, Corridors
from tep_runner.problem.system import System


class Action(NamedTuple):
    phrase: str  # with a place for the circuits
    mark: str  # for a diagram


_NEW = Action("build {}", "+")
_PROJECT = Action("", "")
_NO_CIRCUIT = Action("works without a circuit", "works ")
_OPEN = Action("switch out {}", "open ")
_TO_DC = Action("convert {} to DC", "DC ")
_SHIFTER = Action("add a phase shifter to {}", "shifter ")
_RECONDUCTOR = Action("reconductor {}", "reconductor ")
_SERIES = Action("add a series capacitor to {}", "series ")
_REPLACE = Action("replace {}", "replace ")


def action_of(rows: Corridors, option: int) -> Action:
    """A replacement is named by what it changes."""
    old = rows.replaces[option]
    if old == NONE:
        return {"": _NEW, OPEN: _NO_CIRCUIT, PROJECT: _PROJECT}[rows.kind[option]]
    reactance_pu, old_pu = rows.reactance_pu[option], rows.reactance_pu[old]
    rating_mw, old_mw = rows.rating_mw[option], rows.rating_mw[old]
    fits = {
        _OPEN: rows.kind[option] == OPEN,
        _TO_DC: np.isinf(reactance_pu) and not np.isinf(old_pu),
        _SHIFTER: rows.max_shift_deg[option] > rows.max_shift_deg[old],
        _RECONDUCTOR: reactance_pu == old_pu < np.inf and rating_mw > old_mw,
        _SERIES: abs(reactance_pu) < abs(old_pu) < np.inf and rating_mw == old_mw,
    }
    return next((action for action, is_so in fits.items() if is_so), _REPLACE)


def in_words(system: System, option: int, count: int) -> str:
    """As in `reconductor 2 of 3 circuits`, or `project North link`."""
    rows = system.corridors
    if rows.kind[option] == PROJECT:
        return system.corridor_label(option)
    old = rows.replaces[option]
    among = count if old == NONE else rows.existing[old]
    circuits = f"{count}{f' of {among}' * int(old != NONE)} circuit{'s' * int(among > 1)}"
    return action_of(rows, option).phrase.format(circuits) + (
        f", for project {rows.project[option]}" if rows.project[option] else ""
    )


def short_name(system: System, option: int) -> str:
    """As in `2-6` for a new circuit, and `open 2-6` or `project North link` for others."""
    action = action_of(system.corridors, option)
    if action is _PROJECT:
        return system.corridor_label(option)
    return ("" if action is _NEW else action.mark) + system.corridor_name(option)


def corridor_marks(rows: Corridors, taken: Ints) -> dict[int, str]:
    """What to write on each corridor of a diagram, as in `+2` or `series 1`, for options taken so often.

    An opening has no circuit to write on, so it marks the corridor that it takes one out of.
    """
    marks = defaultdict[int, list[str]](list)
    for option in np.flatnonzero(taken * (rows.has_circuit | (rows.replaces != NONE))).tolist():
        corridor = option if rows.kind[option] == "" else int(rows.replaces[option])
        marks[corridor].append(f"{action_of(rows, option).mark}{taken[option]}")
    return {corridor: ", ".join(each) for corridor, each in marks.items()}


def needs_words(system: System) -> bool:
    """Whether a plan can do more than build single circuits."""
    rows = system.corridors
    return bool((rows.replaces != NONE).any() or not rows.has_circuit.all())
