"""Profiles whose headings say % or MW, turned into the factors that the model has."""

import logging
import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tep_runner.formats.faults import quoted
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.generators import NO_PROFILE, Generators
from tep_runner.problem.system import System

log = logging.getLogger(__name__)

_AS_FACTOR = " as factor"
_UNIT = r"(?P<unit>[kmg](?:wh?|va)|%|percent|pct)"
# `Wind 100 MW` is the name of a farm, and `Wind MW` or `Wind [MW] - North` a profile in MW.
_IN_A_HEADING = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"\s*[(\[\uff08](?:in |em |en )?{_UNIT}(?: of [^)\]]*)?[)\]\uff09]",
        rf"(?:^|(?<!\d)(?: in| em| en)?[\s_,/]+|(?<=\d)(?=_)_|(?<!\d)(?=%)){_UNIT}$",
    )
]
_MW = {"k": 1e-3, "m": 1.0, "g": 1e3}


class ProfileUnit(NamedTuple):
    scale: float = 1.0  # to a factor, or to MW
    is_power: bool = False


def split_unit(heading: str) -> tuple[str, str]:
    """The heading without its unit, and the unit, which may be empty."""
    for pattern in _IN_A_HEADING if not heading.endswith(_AS_FACTOR) else ():
        if found := pattern.search(heading[:300]):
            return (heading[: found.start()] + heading[found.end() :]).strip(), found["unit"]
    return heading, ""


def unit_named(unit: str, row_hours: float) -> ProfileUnit:
    key = unit.lower()
    if key[:1] not in _MW:
        return ProfileUnit(0.01 if key else 1.0)
    return ProfileUnit(_MW[key[0]] / (row_hours if key.endswith("h") else 1), is_power=True)


def heading_of_factors(name: str) -> str:
    """What to write above a column of factors, so that it is read back as one."""
    return name + _AS_FACTOR * bool(split_unit(name)[1])


def with_shared_mw(system: System, in_mw: Collection[int], place: str) -> System:
    """In each period the rows that name a profile in MW share it, in proportion to their load or capacity.

    Where their sum differs between periods, so does the factor, and the profile becomes several.
    Corridors share nothing: the MW are the rating of each of their circuits.
    """
    profiles, periods = system.profiles, system.periods
    if profiles is None or not in_mw:
        return system
    units = system.generators or Generators.plain((), np.zeros(0, dtype=np.int64), np.zeros(0))
    present = np.array([units.present_in(period.stage, period.scenario) for period in periods])
    names, factors = list(profiles.name), list(profiles.factor.T)
    column_in = np.tile([*range(len(names)), NO_PROFILE], (len(periods), 1))  # by period and first column
    of_corridors = system.corridors.profile.copy()
    for column in in_mw:
        own_rows = np.flatnonzero(system.corridors.profile == column)
        for rating_mw in dict.fromkeys(ratings_mw := system.corridors.rating_mw[own_rows].tolist()):
            if np.isinf(rating_mw):
                raise InputError(
                    f"{place}, column {quoted(names[column])}: is in MW, so its corridors need a rating_mw"
                )
            of_corridors[own_rows[np.equal(ratings_mw, rating_mw)]] = len(names)
            names.append(f"{profiles.name[column]} of {rating_mw:g}")
            factors.append(profiles.factor[:, column] / rating_mw)
    for column in in_mw:
        loads = [period.load_mw[period.profiles == column] for period in periods]
        where = f"{place}, column {quoted(names[column])}"
        totals = _totals_mw(loads, _sharing_mw(units, present & (units.profile == column), where), where)
        for count, total_mw in enumerate(dict.fromkeys(totals.values())):
            own = len(names) if count else column
            names[own : own + 1] = [profiles.name[column] + f" {count + 1}" * bool(count)]
            factors[own : own + 1] = [profiles.factor[:, column] / total_mw]
            column_in[[at for at, each in totals.items() if each == total_mw], column] = own
    # In the order in which the rows name them, as a reader of the run's own tables will have them.
    named = [columns[period.profiles] for period, columns in zip(periods, column_in, strict=True)]
    named += [column_in[:, units.profile].T[present.T], of_corridors]
    order = [each for each in dict.fromkeys(np.concatenate(named).tolist()) if each != NO_PROFILE]
    place_of = np.full(len(names) + 1, NO_PROFILE)
    place_of[order] = np.arange(len(order))
    column_in = place_of[column_in]
    return replace(
        system,
        profiles=replace(
            profiles, name=tuple(names[at] for at in order), factor=np.column_stack(factors)[:, order]
        ),
        periods=tuple(
            replace(period, profile=columns[period.profiles])
            for period, columns in zip(periods, column_in, strict=True)
        ),
        corridors=replace(system.corridors, profile=place_of[of_corridors]),
        generators=system.generators and _by_period(system, units, present, column_in),
    )


def _sharing_mw(units: Generators, names_it: np.ndarray, place: str) -> list[Floats]:
    """By period, the capacities that share a profile. A plant that may never be built takes nothing away."""
    is_built = (projects := np.array(units.project, dtype=object)) == ""
    if len(set(projects[names_it.any(axis=0)])) > 1:
        log.warning(
            "%s: is in MW, which the existing generators share or, without any, all projects together. "
            "A project gets the same for each MW of its capacity; to say otherwise, use factors",
            place,
        )
    return [units.capacity_mw[own & is_built if (own & is_built).any() else own] for own in names_it]


def _totals_mw(loads: list[Floats], capacities: list[Floats], place: str) -> dict[int, float]:
    """By the periods in which any row names the profile."""
    if any(map(len, loads)) and any(map(len, capacities)):
        raise InputError(
            f"{place}: is in MW, so buses and generators cannot both have it; give each a column"
        )
    sizes = [np.append(*both) for both in zip(loads, capacities, strict=True)]
    totals = {at: float(each.sum()) for at, each in enumerate(sizes) if len(each)}
    if not all(0 < abs(total) < np.inf for total in totals.values()):
        raise InputError(
            f"{place}: is in MW, which the rows that name it share by their load_mw or capacity_mw, "
            "but those add up to 0 or to Inf"
        )
    return totals


def _by_period(system: System, units: Generators, present: np.ndarray, column_in: Ints) -> Generators:
    """A row whose factors differ between its periods becomes a row for each."""
    rows = []  # each with its profile, stage and scenario
    for row, profile in enumerate(units.profile.tolist()):
        own = np.flatnonzero(present[:, row]).tolist()
        if len(columns := set(column_in[own, profile].tolist())) == 1:
            rows.append((row, columns.pop(), units.stage[row], units.scenario[row]))
        else:
            rows += [
                (row, column_in[at, profile], system.periods[at].stage + 1, system.periods[at].scenario)
                for at in own
            ]
    taken, profiles, stages, scenarios = zip(*rows, strict=True)
    return replace(
        units.rows(list(taken)), profile=np.array(profiles), stage=np.array(stages), scenario=scenarios
    )
