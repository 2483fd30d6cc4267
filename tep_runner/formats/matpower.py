"""A MATPOWER case as a system, by MATPOWER's DC conventions. See docs/input.md."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tep_runner.formats.faults import Faults
from tep_runner.formats.matlab import Matrix, read_fields
from tep_runner.formats.text import read_text
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.system import BASE_MVA, MAX_BUSES, MAX_CORRIDORS, Corridors, Period, System

log = logging.getLogger(__name__)

BUS = ("bus_i", "type", "pd", "qd", "gs")
GEN = ("bus", "pg", "qg", "qmax", "qmin", "vg", "mbase", "status", "pmax", "pmin")
BRANCH = (
    "f_bus",
    "t_bus",
    "br_r",
    "br_x",
    "br_b",
    "rate_a",
    "rate_b",
    "rate_c",
    "tap",
    "shift",
    "br_status",
    "angmin",
    "angmax",
)
_COLUMNS = {"bus": BUS, "gen": GEN, "branch": BRANCH, "ne_branch": (*BRANCH, "construction_cost")}
_OPTIONAL = ("angmin", "angmax", "br_r", "br_b", "rate_b", "rate_c", "pmin")
_MAY_BE_INFINITE = ("rate_a", "rate_b", "rate_c", "angmin", "angmax", "pmax", "pmin", "qmax", "qmin")
_NOT_DATA = ("version", "areas", "name", "bus_name", "branch_name", "gen_name", "gentype", "genfuel")
_ISOLATED = 4
_DUPLICATES = 3


@dataclass(frozen=True)
class MatpowerSource:
    """What is needed to write the case back."""

    text: str
    matrices: dict[str, Matrix]
    branch_rows: Floats  # by corridor: one circuit as a row of mpc.branch
    candidate_row: Ints  # by corridor: its row of mpc.ne_branch, or -1
    scale: float = 1.0


class _Rows:
    """A matrix with named columns, whose faults are reported by line."""

    def __init__(self, name: str, matrix: Matrix | None, place: str, faults: Faults) -> None:
        self.name, self._place, self._faults = name, place, faults
        self._lines = matrix.lines if matrix else []
        self._names = (matrix and matrix.column_names) or list(_COLUMNS[name])
        self.values = np.array(matrix.rows) if matrix and matrix.rows else np.zeros((0, len(self._names)))
        self._names = self._names[: self.values.shape[1]]
        for column in _COLUMNS[name]:
            if column not in self._names and column not in _OPTIONAL:
                faults.add(place, f"mpc.{name} has no column {column}")
            values = self[column]
            self.refuse(
                np.isnan(values) if column in _MAY_BE_INFINITE else ~(np.abs(values) < 1e15),
                column,
                "is no usable number",
            )

    def __getitem__(self, column: str) -> Floats:
        return (
            self.values[:, self._names.index(column)] if column in self._names else np.zeros(len(self.values))
        )

    def refuse(self, wrong: Bools, column: str, cause: str) -> None:
        for row in np.flatnonzero(wrong):
            where = f"{self._place}, line {self._lines[row]} (mpc.{self.name} row {row + 1}), column {column}"
            self._faults.add(where, f"{self[column][row]:g} {cause}")


def read_matpower(path: Path, duplicate_branches: bool) -> System:
    text, place, faults = read_text(path), str(path), Faults()
    fields = read_fields(text, place, ("baseMVA", *_COLUMNS), faults)
    matrices = {name: matrix for name, matrix in fields.items() if matrix is not None}
    faults.raise_any()
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in matrices or not (matrices[name].rows or name == "branch"):
            raise InputError(f"{place}: has no mpc.{name}; only MATPOWER's version 2 format is read")
    base_mva = matrices["baseMVA"].rows[0][0]
    if not 0 < base_mva < np.inf:
        faults.add(f"{place}, line {matrices['baseMVA'].lines[0]}", "mpc.baseMVA is not a positive number")
    bus, gen, branch, candidate = (_Rows(name, matrices.get(name), place, faults) for name in _COLUMNS)
    faults.raise_any()
    if len(bus.values) > MAX_BUSES or len(branch.values) + len(candidate.values) > MAX_CORRIDORS:
        raise InputError(f"{place}: past the limit of {MAX_BUSES:,} buses or {MAX_CORRIDORS:,} branches")

    _check_buses(bus, gen)
    live = bus["type"] != _ISOLATED
    numbers = bus["bus_i"][live]
    in_service, offered = (_usable_branches(rows, bus["bus_i"], numbers) for rows in (branch, candidate))
    candidate.refuse(offered & (candidate["construction_cost"] < 0), "construction_cost", "is negative")
    if not (in_service.any() or offered.any()):
        faults.add(place, "has no branch or candidate in service")
    faults.raise_any()

    columns = {
        name: np.append(branch[name][in_service], candidate[name][offered]) for name in _COLUMNS["ne_branch"]
    }
    candidate_row = np.append(np.full(in_service.sum(), -1), np.flatnonzero(offered))
    index = {number: at for at, number in enumerate(numbers.tolist())}
    running = (gen["status"] > 0) & np.isin(gen["bus"], numbers)
    at_bus = np.array([index[number] for number in gen["bus"][running].tolist()], dtype=np.int64)
    generation = {
        column: np.bincount(at_bus, gen[source][running], len(numbers)).clip(min=0).astype(float)
        for column, source in (("dispatch_mw", "pg"), ("capacity_mw", "pmax"))
    }
    _warn_of_the_unmodelled(place, fields, bus, gen, running, columns)
    if not (duplicate_branches or offered.any()):
        log.warning(
            "%s has no mpc.ne_branch, so nothing can be built; try system.candidates=duplicate", place
        )
    return System(
        name=path.stem,
        buses=tuple(f"{number:.0f}" for number in numbers),
        corridors=_corridors(columns, index, base_mva, candidate_row >= 0, duplicate_branches),
        periods=(Period(0, "", (bus["pd"] + bus["gs"])[live], generation),),
        source=MatpowerSource(
            text, matrices, np.column_stack([columns[name] for name in BRANCH]), candidate_row
        ),
    )


def _check_buses(bus: _Rows, gen: _Rows) -> None:
    numbers = bus["bus_i"]
    bus.refuse(numbers % 1 != 0, "bus_i", "is not a whole number")
    bus.refuse(
        ~np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1]), "bus_i", "is repeated"
    )
    gen.refuse(~np.isin(gen["bus"], numbers), "bus", "is not in mpc.bus")


def _usable_branches(rows: _Rows, all_buses: Floats, live_buses: Floats) -> Bools:
    """Checks the rows, and returns those in service between buses in service."""
    usable = rows["br_status"] != 0
    for end in ("f_bus", "t_bus"):
        rows.refuse(~np.isin(rows[end], all_buses), end, "is not in mpc.bus")
        usable &= np.isin(rows[end], live_buses)
    rows.refuse(usable & (rows["f_bus"] == rows["t_bus"]), "t_bus", "is also the f_bus")
    rows.refuse(usable & (np.abs(rows["br_x"]) < 1e-9), "br_x", "is zero: the DC model needs a reactance")
    for column in ("rate_a", "rate_b", "tap"):
        rows.refuse(usable & (rows[column] < 0), column, "is negative")
    limited = (rows["angmin"] != 0) | (rows["angmax"] != 0)
    rows.refuse(usable & limited & (rows["angmin"] >= rows["angmax"]), "angmin", "is not below angmax")
    return usable


def _corridors(
    columns: dict[str, Floats], index: dict[float, int], base_mva: float, is_candidate: Bools, duplicate: bool
) -> Corridors:
    reactance_pu = columns["br_x"] * np.where(columns["tap"] == 0, 1, columns["tap"]) * BASE_MVA / base_mva
    no_angle_limit = (columns["angmin"] == 0) & (columns["angmax"] == 0)
    return Corridors(
        from_bus=np.array([index[number] for number in columns["f_bus"].tolist()]),
        to_bus=np.array([index[number] for number in columns["t_bus"].tolist()]),
        reactance_pu=reactance_pu,
        existing=np.where(is_candidate, 0, 1),
        rating_mw=np.where(columns["rate_a"] == 0, np.inf, columns["rate_a"]),
        # A fixed part for the terminals, and reactance as the stand-in for length.
        cost=np.where(
            is_candidate, columns["construction_cost"], np.round(1 + 100 * np.abs(reactance_pu), 3)
        ),
        max_new=np.where(is_candidate, 1, _DUPLICATES if duplicate else 0),
        shift_deg=columns["shift"],
        emergency_rating_mw=np.where(columns["rate_b"] == 0, np.nan, columns["rate_b"]),
        angle_min_deg=np.where(no_angle_limit | (columns["angmin"] <= -360), -np.inf, columns["angmin"]),
        angle_max_deg=np.where(no_angle_limit | (columns["angmax"] >= 360), np.inf, columns["angmax"]),
    )


def _warn_of_the_unmodelled(
    place: str,
    fields: dict[str, Matrix | None],
    bus: _Rows,
    gen: _Rows,
    running: Bools,
    columns: dict[str, Floats],
) -> None:
    ignored = [f"mpc.{name}" for name, matrix in fields.items() if matrix is None and name not in _NOT_DATA]
    counted = {
        "Pmin of {} generators (taken as 0)": running & (gen["pmin"] != 0),
        "negative Pg or Pmax of {} generators (a bus's total is taken as at least 0)": running
        & ((gen["pg"] < 0) | (gen["pmax"] < 0)),
        "the load at {} isolated (type 4) buses": (bus["type"] == _ISOLATED) & (bus["pd"] != 0),
        "rateB = 0 as unlimited on {} branches (rateA holds after outages too)": (columns["rate_b"] == 0)
        & (columns["rate_a"] > 0),
    }
    ignored += [what.format(rows.sum()) for what, rows in counted.items() if rows.any()]
    if ignored:
        log.warning(
            "%s: not modelled: %s", place, "; ".join(ignored).replace("mpc.dcline;", "mpc.dcline (DC lines);")
        )
