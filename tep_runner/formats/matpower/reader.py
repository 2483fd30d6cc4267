"""A case as a system, by MATPOWER's DC conventions. See docs/networks.md."""

import logging
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from tep_runner.formats.faults import Faults
from tep_runner.formats.ledger import OUT_OF_SERVICE, Key, Ledger
from tep_runner.formats.matpower.ac import with_ac_data
from tep_runner.formats.matpower.balance import Balancer
from tep_runner.formats.matpower.case import BRANCH, COLUMNS, ISOLATED, Case
from tep_runner.formats.matpower.rows import CaseRows
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.corridors import Corridors, labels_of
from tep_runner.problem.errors import InputError, first_few
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.system import BASE_MVA, MAX_BUSES, MAX_CORRIDORS, Period, System
from tep_runner.problem.upgrades import stand_in_cost

log = logging.getLogger(__name__)

CandidateRule = Literal["duplicate", "all"]

_NOT_DATA = ("version", "areas", "name", "bus_name", "branch_name", "gen_name", "gentype", "genfuel")
# The columns that corridors are made from, each with its value where a kind of row lacks it.
_USUAL = dict.fromkeys([*COLUMNS["ne_branch"], "is_branch", "min_new"], 0.0) | {
    "existing": 1.0,
    "candidate_row": -1.0,
    "branch_row": -1.0,
    "reverse_rating_mw": np.nan,
    "profile": float(NO_PROFILE),
}
_UNUSED = {
    "bus": f"buses {OUT_OF_SERVICE}",
    "gen": f"generators {OUT_OF_SERVICE}",
    "branch": f"branches {OUT_OF_SERVICE}, which system.candidates=all offers as rights of way",
    "dcline": f"DC lines {OUT_OF_SERVICE} or without capacity",
    "switch": "open switches",
}
_DUPLICATES = 3
_ZERO_PU = 1e-9
_TIE_SHARE = 1e-5  # of the median reactance: flows then err by about as much, and the solvers still cope


@dataclass(frozen=True)
class MatpowerSource:
    """What is needed to write the case back."""

    case: Case
    rows: dict[str, CaseRows]
    branch_rows: Floats  # by corridor: one circuit as a row of mpc.branch
    candidate_row: Ints  # by corridor: its row of mpc.ne_branch, or -1
    branch_row: Ints  # and of mpc.branch
    corridor_of: dict[str, int]  # by name, which stays when other rows come in between
    own_count: int  # of the corridors: the rest are there by `system.candidates=all`
    demand_mw: Floats = field(
        default_factory=lambda: np.zeros(0)
    )  # by bus in service: its load, less its shunt's
    unit_count: int = 0  # of the generators, once the system has them one by one
    key_of: dict[str, Key] = field(default_factory=dict)  # in another tool, by a corridor's name
    balancer: Balancer | None = None
    scale: float = 1.0
    load_scale: float = 1.0


def system_of(
    case: Case,
    name: str,
    place: str,
    rule: CandidateRule | None,
    inactive_candidates: bool,
    gets_tables: bool = False,
    gets_upgrades: bool = False,
) -> System:
    """If it gets tables or upgrades later, it is no slip that it has no candidates."""
    faults = Faults()
    base_mva = _base_mva(case, place)
    rows = {name: CaseRows(name, case.matrices.get(name), place, faults) for name in COLUMNS}
    bus, gen, branch, candidate = rows.values()
    dcline, switch = (_extra_rows(case, name, place, faults) for name in ("dcline", "switch"))
    if len(bus) > MAX_BUSES or len(branch) + len(candidate) + len(dcline) + len(switch) > MAX_CORRIDORS:
        raise InputError(f"{place}: past the limit of {MAX_BUSES:,} buses or {MAX_CORRIDORS:,} branches")
    faults.raise_any()

    _check_buses(bus, gen)
    live = bus["type"] != ISOLATED
    numbers = bus["bus_i"][live]
    usable = _usable_branches(branch, (branch["br_status"] != 0) | (rule == "all"), bus["bus_i"], numbers)
    in_service = usable & (branch["br_status"] != 0)
    offered = _usable_branches(
        candidate, (candidate["br_status"] != 0) | inactive_candidates, bus["bus_i"], numbers
    )
    candidate.refuse(offered & (candidate["construction_cost"] < 0), "construction_cost", "is negative")
    links = _usable_branches(
        dcline,
        (dcline["br_status"] != 0) & ((dcline["pmax"] > 0) | (dcline["pmin"] < 0)),
        bus["bus_i"],
        numbers,
    )
    dcline.refuse(links & (dcline["pmin"] > dcline["pmax"]), "pmin", "is above pmax")
    closed = _usable_branches(switch, (switch["status"] != 0) & (switch["state"] != 0), bus["bus_i"], numbers)
    switch.refuse(closed & (switch["thermal_rating"] < 0), "thermal_rating", "is negative")
    if not (usable.any() or offered.any() or links.any() or closed.any()):
        faults.add(place, "has no branch or candidate in service")
    faults.raise_any()

    # Candidates and branches that are out of service come last, so that including them renumbers no corridor.
    active, inactive = (
        np.flatnonzero(offered & is_so)
        for is_so in (candidate["br_status"] != 0, candidate["br_status"] == 0)
    )
    parts: list[dict[str, Floats]] = [
        _branch_columns(branch, np.flatnonzero(in_service)),
        _branch_columns(candidate, active) | {"candidate_row": active.astype(float)},
        _link_columns(dcline, links),
        _switch_columns(switch, closed),
        _branch_columns(candidate, inactive) | {"candidate_row": inactive.astype(float)},
        _branch_columns(branch, np.flatnonzero(usable & ~in_service)),
    ]
    columns = {
        name: np.concatenate([part.get(name, np.full(len(part["f_bus"]), usual)) for part in parts])
        for name, usual in _USUAL.items()
    }
    candidate_row, branch_row = (columns[name].astype(np.int64) for name in ("candidate_row", "branch_row"))
    origins = [
        (matrix, row)
        for matrix, chosen in (
            (branch, np.flatnonzero(in_service)),
            (candidate, active),
            (dcline, np.flatnonzero(links)),
            (switch, np.flatnonzero(closed)),
            (candidate, inactive),
            (branch, np.flatnonzero(usable & ~in_service)),
        )
        for row in chosen.tolist()
    ]
    labels = _corridor_names(origins)
    index = {number: at for at, number in enumerate(numbers.tolist())}
    running = (gen["status"] > 0) & np.isin(gen["bus"], numbers)
    at_bus = np.array([index[number] for number in gen["bus"][running].tolist()], dtype=np.int64)
    left_out = 0 if inactive_candidates else int((candidate["br_status"] == 0).sum())
    names = case.bus_names or [f"{number:.0f}" for number in bus["bus_i"]]
    unused = _unused_rows(
        place, [(bus, live), (gen, running), (branch, usable), (dcline, links), (switch, closed)]
    )
    unused.note(
        "candidates at buses out of service", candidate.names(~offered & (candidate["br_status"] != 0))
    )
    source = MatpowerSource(
        case,
        rows,
        np.column_stack([columns[name] for name in BRANCH]),
        candidate_row,
        branch_row,
        {label: at for at, label in enumerate(labels)},
        len(labels) - int((usable & ~in_service).sum()),
        key_of={
            label: case.matrices[matrix.name].keys[row]
            for label, (matrix, row) in zip(labels, origins, strict=True)
            if case.original and matrix is not candidate
        },
    )
    system = System(
        name=name,
        buses=tuple(name for name, is_live in zip(names, live, strict=True) if is_live),
        corridors=replace(
            _corridors(columns, index, base_mva, candidate_row >= 0, rule is not None),
            name=labels_of(labels),
            place=labels_of(f"{place}, {matrix.where(row)}" for matrix, row in origins),
        ),
        periods=(_period((bus["pd"] + bus["gs"])[live], at_bus, gen["pg"][running], gen["pmax"][running]),),
        unmodelled=_unmodelled(case, unused, bus, dcline, links, columns, left_out),
    )
    if case.places:
        places = [case.places.get(name, (np.nan, np.nan)) for name in system.buses]
        system = replace(system, coordinates=np.array(places))
    system = with_ac_data(system, rows, live, columns, base_mva)
    _warn(place, system, columns, len(candidate), left_out, gets_tables or gets_upgrades)
    (period,) = system.periods
    if case.profiles is not None:
        period = replace(period, profile=bus.extra("profile", NO_PROFILE)[live].astype(np.int64))
        system = replace(system, periods=(period,), profiles=case.profiles, storage=case.storage)
    balancer = Balancer(place, case, rows, running, at_bus, system)
    system = replace(
        system, source=replace(source, demand_mw=period.load_mw - bus["gs"][live], balancer=balancer)
    )
    return balanced(system, system, warns=not gets_tables)


def balanced(system: System, network: System, warns: bool = True) -> System:
    """With its fixed dispatch balanced in each island of the `network`, if the system is a case."""
    if not isinstance(source := system.source, MatpowerSource) or source.balancer is None:
        return system
    system, taken = source.balancer.balanced(system, network)
    if taken and warns:
        log.warning(
            "%s: generation and load differ, so in the fixed dispatch the reference bus takes up %s. "
            "A _resched mode uses Pmax instead",
            source.balancer.place,
            first_few(taken),
        )
    return replace(system, source=replace(source, unit_count=len(system.itemised().generators or ())))


def _corridor_names(origins: list[tuple[CaseRows, int]]) -> list[str]:
    """Another tool's own, or else FROM-TO-N, where N counts the corridors between those two buses."""
    names, uses = [], Counter[object]()
    for matrix, row in origins:
        if matrix.labels:
            uses[label := matrix.labels[row]] += 1
            names.append(label + f" ({uses[label]})" * (uses[label] > 1))
        else:
            ends = [f"{matrix[end][row]:.0f}" for end in ("f_bus", "t_bus")]
            uses[pair := frozenset(ends)] += 1
            names.append("-".join([*ends, str(uses[pair])]))
    return names


def _extra_rows(case: Case, name: str, place: str, faults: Faults) -> CaseRows:
    """Without rows if the matrix is not laid out as usual. It then counts as not modelled."""
    own_faults = Faults()
    CaseRows(name, case.matrices.get(name), place, own_faults)
    try:
        own_faults.raise_any()
    except InputError as error:
        log.warning("%s", error)
        del case.matrices[name]
    return CaseRows(name, case.matrices.get(name), place, faults)


def _branch_columns(rows: CaseRows, chosen: Ints) -> dict[str, Floats]:
    columns = {name: rows[name] for name in COLUMNS["ne_branch"]} | {
        "is_branch": np.ones(len(rows)),
        "existing": rows.extra("existing", 1.0) * (rows["br_status"] != 0) * (rows.name == "branch"),
        "min_new": rows.extra("min_new", 0.0),
        "profile": rows.extra("profile", NO_PROFILE),
        "branch_row": np.arange(len(rows), dtype=float)
        if rows.name == "branch"
        else np.full(len(rows), -1.0),
    }
    return {name: values[chosen] for name, values in columns.items()}


def _link_columns(dcline: CaseRows, chosen: Bools) -> dict[str, Floats]:
    """A link may always be idle. One that only ever flows backwards is turned round."""
    start, end, least_mw, most_mw = (dcline[name][chosen] for name in ("f_bus", "t_bus", "pmin", "pmax"))
    is_turned = most_mw <= 0
    rating_mw, reverse_mw = np.where(is_turned, [-least_mw, most_mw * 0], [most_mw, (-least_mw).clip(min=0)])
    return {
        "f_bus": np.where(is_turned, end, start),
        "t_bus": np.where(is_turned, start, end),
        "br_x": np.full(len(start), np.inf),
        "rate_a": rating_mw,
        "rate_b": rating_mw,
        "reverse_rating_mw": np.where(reverse_mw == rating_mw, np.nan, np.abs(reverse_mw)),
        "profile": dcline.extra("profile", NO_PROFILE)[chosen],
    }


def _switch_columns(switch: CaseRows, chosen: Bools) -> dict[str, Floats]:
    rating_mw = switch["thermal_rating"][chosen]
    return {
        "f_bus": switch["f_bus"][chosen],
        "t_bus": switch["t_bus"][chosen],
        "br_x": switch.extra("br_x", 0.0)[chosen],
        "rate_a": rating_mw,
        "rate_b": switch.extra("rate_b", switch["thermal_rating"])[chosen],
    }


def _base_mva(case: Case, place: str) -> float:
    if case.bus_names is not None:  # another tool's network, of which MATPOWER's words would say nothing
        for name, what in (("bus", "buses"), ("gen", "generators")):
            if not case.matrices[name].values.size:
                raise InputError(f"{place}: has no {what}")
    found = [name for name, matrix in case.matrices.items() if matrix.values.size or name == "branch"]
    if missing := [name for name in ("baseMVA", "bus", "gen", "branch") if name not in found]:
        has = first_few([*found, *case.others]) or "none"
        raise InputError(
            f"{place}: has no mpc.{', mpc.'.join(missing)}, which a MATPOWER case needs (found: {has})"
        )
    values = case.matrices["baseMVA"].values
    if values.size != 1 or not _ZERO_PU < values.item() < 1e9:
        raise InputError(f"{place}: mpc.baseMVA is not a positive number")
    return float(values.item())


def _check_buses(bus: CaseRows, gen: CaseRows) -> None:
    numbers = bus["bus_i"]
    bus.refuse(numbers % 1 != 0, "bus_i", "is not a whole number")
    bus.refuse(
        ~np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1]), "bus_i", "is repeated"
    )
    gen.refuse(~np.isin(gen["bus"], numbers), "bus", "is not in mpc.bus")
    gen.refuse((gen["status"] > 0) & (gen["pmax"] == -np.inf), "pmax", "is no usable number")


def _usable_branches(rows: CaseRows, wanted: Bools, all_buses: Floats, live_buses: Floats) -> Bools:
    """Checks the rows, and returns those of the wanted that join buses in service."""
    usable = wanted.copy()
    for end in ("f_bus", "t_bus"):
        rows.refuse(~np.isin(rows[end], all_buses), end, "is not in mpc.bus")
        usable &= np.isin(rows[end], live_buses)
    rows.refuse(usable & (rows["f_bus"] == rows["t_bus"]), "t_bus", "is also the f_bus")
    for column in ("rate_a", "rate_b", "tap"):
        rows.refuse(usable & (rows[column] < 0), column, "is negative")
    limited = (rows["angmin"] != 0) | (rows["angmax"] != 0)
    rows.refuse(usable & limited & (rows["angmin"] >= rows["angmax"]), "angmin", "is not below angmax")
    return usable


def _period(load_mw: Floats, at_bus: Ints, output_mw: Floats, most_mw: Floats) -> Period:
    """A negative Pg stays in the dispatch, as rescheduling may stop it. A negative Pmax is always load."""
    forced_mw = (-most_mw).clip(min=0)
    by_unit = forced_mw, output_mw + forced_mw, most_mw + forced_mw
    forced_mw, dispatch_mw, capacity_mw = (
        np.bincount(at_bus, mw, len(load_mw)).astype(float) for mw in by_unit
    )
    return Period(0, "", load_mw + forced_mw, {"dispatch_mw": dispatch_mw, "capacity_mw": capacity_mw})


def _corridors(
    columns: dict[str, Floats], index: dict[float, int], base_mva: float, is_candidate: Bools, duplicate: bool
) -> Corridors:
    reactance_pu = columns["br_x"] * np.where(columns["tap"] == 0, 1, columns["tap"]) * BASE_MVA / base_mva
    is_tie = np.abs(reactance_pu) < _ZERO_PU
    size_pu = np.where(np.isinf(reactance_pu), 0.0, np.abs(reactance_pu))
    lines_pu = size_pu[size_pu >= _ZERO_PU]
    tie_pu = max(_TIE_SHARE * (np.median(lines_pu) if len(lines_pu) else 1.0), 10 * _ZERO_PU)
    no_angle_limit = (columns["angmin"] == 0) & (columns["angmax"] == 0)
    return Corridors(
        from_bus=np.array([index[number] for number in columns["f_bus"].tolist()]),
        to_bus=np.array([index[number] for number in columns["t_bus"].tolist()]),
        reactance_pu=np.where(is_tie, tie_pu, reactance_pu),
        existing=columns["existing"].astype(np.int64),
        rating_mw=np.where(columns["rate_a"] == 0, np.inf, columns["rate_a"]),
        cost=np.where(is_candidate, columns["construction_cost"], stand_in_cost(reactance_pu)),
        max_new=np.where(is_candidate, 1, _DUPLICATES * duplicate * (columns["is_branch"] > 0)),
        shift_deg=columns["shift"],
        emergency_rating_mw=np.where(columns["rate_b"] == 0, np.nan, columns["rate_b"]),
        angle_min_deg=np.where(no_angle_limit | (columns["angmin"] <= -360), -np.inf, columns["angmin"]),
        angle_max_deg=np.where(no_angle_limit | (columns["angmax"] >= 360), np.inf, columns["angmax"]),
        reverse_rating_mw=columns["reverse_rating_mw"],
        min_new=columns["min_new"].astype(np.int64),
        profile=columns["profile"].astype(np.int64),
    )


def _unused_rows(place: str, matrices: list[tuple[CaseRows, Bools]]) -> Ledger:
    """From each matrix with the rows of it that are in the system."""
    ledger = Ledger(place)
    for rows, is_used in matrices:
        ledger.note(_UNUSED[rows.name], rows.names(~is_used))
    return ledger


def _unmodelled(
    case: Case,
    unused: Ledger,
    bus: CaseRows,
    dcline: CaseRows,
    links: Bools,
    columns: dict[str, Floats],
    left_out: int,
) -> tuple[str, ...]:
    named = [f"mpc.{name}" for name in case.others if name not in (*_NOT_DATA, *case.matrices)]
    counted = {
        "the losses of {} DC lines": (links & ((dcline["loss0"] != 0) | (dcline["loss1"] != 0))).sum(),
        "the least flow of {} DC lines (taken as 0)": (
            links & ((dcline["pmin"] > 0) | (dcline["pmax"] < 0))
        ).sum(),
        "the load at {} isolated (type 4) buses": ((bus["type"] == ISOLATED) & (bus["pd"] != 0)).sum(),
        "rateB = 0 as unlimited on {} branches (rateA holds after outages too)": (
            (columns["rate_b"] == 0) & (columns["rate_a"] > 0)
        ).sum(),
        "{} candidates out of service (system.inactive_candidates=true includes them)": left_out,
    }
    counts = [what.format(count) for what, count in counted.items() if count]
    return (*case.unmodelled, *named, *unused.unmodelled(), *counts)


def _warn(
    place: str,
    system: System,
    columns: dict[str, Floats],
    candidate_count: int,
    left_out: int,
    gets_more: bool,
) -> None:
    lines = system.corridors
    if others := system.unmodelled[: -1 if left_out else None]:
        log.warning(
            "%s: not modelled:%s", place, f" {others[0]}" if len(others) == 1 else "\n  ".join(["", *others])
        )
    if left_out:
        advice = "system.inactive_candidates=true includes them"
        log.warning(
            "%s: %d of %d candidates are out of service (status 0); %s",
            place,
            left_out,
            candidate_count,
            advice,
        )
    elif not (lines.max_new.any() or gets_more):
        log.warning(
            "%s has no candidates, so nothing can be built; try system.candidates=duplicate",
            place,
        )
    for doubtful, cause in (
        (
            lines.emergency_rating_mw < columns["rate_a"],
            "the emergency rating (rateB) is below the rating (rateA)",
        ),
        (
            (np.abs(columns["br_x"]) < _ZERO_PU) & (columns["is_branch"] > 0),
            "the reactance is zero, and so taken as a tie",
        ),
    ):
        if names := [system.corridor_name(corridor) for corridor in np.flatnonzero(doubtful).tolist()]:
            log.warning("%s: %s in %d corridor(s): %s", place, cause, len(names), first_few(names))
