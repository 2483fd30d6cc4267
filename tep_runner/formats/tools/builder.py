"""A `Case`, put together from another tool's records. Whatever is added here counts as used."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from tep_runner.formats.ledger import Key, Ledger, Record
from tep_runner.formats.matpower.case import (
    ALL_COLUMNS,
    ISOLATED,
    PIECEWISE,
    POLYNOMIAL,
    PV,
    REFERENCE,
    Case,
    Matrix,
)
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.system import BASE_MVA


class Branch(NamedTuple):
    """One circuit of a line or transformer, between two buses of the builder."""

    start: int
    end: int
    reactance_pu: float  # on 100 MVA, with any tap ratio in it
    rating_mw: float  # 0: unlimited
    emergency_rating_mw: float | None = None  # None: the rating
    shift_deg: float = 0.0
    max_angle_deg: float = inf
    profile: int = NO_PROFILE  # of its ratings


def polynomial_cost(constant: float, price: float, quadratic: float) -> list[float]:
    return [POLYNOMIAL, 0, 0, 3, quadratic, price, constant]


def piecewise_cost(output_mw: Sequence[float], cost_per_h: Sequence[float]) -> list[float]:
    return [PIECEWISE, 0, 0, len(output_mw), *np.column_stack([output_mw, cost_per_h]).ravel()]


class CaseBuilder:
    """Rows that are out of service go in with status 0, to be named, or offered as rights of way."""

    def __init__(self, ledger: Ledger, circuit_field: str | None = None) -> None:
        """Corridors are named by their buses and that field, or without one as the other tool names them."""
        self._ledger, self._circuit_field = ledger, circuit_field
        self._labels: dict[str, list[str]] = defaultdict(list)
        self._keys: dict[str, list[Key]] = defaultdict(list)
        self._places: dict[str, tuple[float, float]] = {}
        self._rows: dict[str, list[tuple[str, dict[str, float]]]] = {
            name: [] for name in ("bus", "gen", "branch", "ne_branch", "dcline", "switch")
        }
        self._costs: list[list[float] | None] = []

    def add_bus(self, record: Record, name: str, in_service: bool = True) -> int:
        """Returns the number by which other rows refer to the bus."""
        record.use()
        number = len(self._rows["bus"])
        self._keys["bus"].append(record.key)
        self._rows["bus"].append(
            (
                name,
                {"bus_i": number, "type": PV if in_service else ISOLATED, "pd": 0.0, "profile": NO_PROFILE},
            )
        )
        return number

    def set_place(self, name: str, latitude: Any, longitude: Any) -> None:
        """Of the bus of that name. What can be no place on earth is a mere drawing, and is left out."""
        are_numbers = all(isinstance(each, int | float) for each in (latitude, longitude))
        if are_numbers and abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude):
            self._places[name] = latitude, longitude

    def set_reference(self, bus: int) -> None:
        """In the fixed dispatch it takes up what its island's generation lacks."""
        if (row := self._rows["bus"][bus][1])["type"] != ISOLATED:
            row["type"] = REFERENCE

    def add_load(self, record: Record, bus: int, load_mw: float) -> None:
        record.use()
        if np.isinf(load_mw):
            record.refuse("its load is infinite")
        self._rows["bus"][bus][1]["pd"] += load_mw

    def set_load(self, bus: int, load_mw: float, profile: int) -> None:
        """In place of the sum of its loads."""
        self._rows["bus"][bus][1].update(pd=load_mw, profile=profile)

    def add_generator(
        self,
        record: Record,
        bus: int,
        output_mw: float,
        range_mw: tuple[float, float],
        in_service: bool,
        cost: list[float] | None = None,
        **extra: float,
    ) -> None:
        """`extra` may be a `profile` and `co2_t_per_mwh`, for all generators or none."""
        self._add(
            record,
            "gen",
            bus=bus,
            pg=output_mw,
            pmin=range_mw[0],
            pmax=range_mw[1],
            status=in_service,
            **extra,
        )
        self._costs.append(cost)
        self._labels["gen"].append(record.peek("ID") or "1")

    def add_branch(self, record: Record, branch: Branch, in_service: bool, circuits: int = 1) -> None:
        self._add_between(record, "branch", **_columns(branch), br_status=in_service, existing=circuits)

    def add_candidate(self, record: Record, branch: Branch, cost: float, is_committed: bool) -> None:
        self._add_between(
            record, "ne_branch", **_columns(branch), br_status=1, construction_cost=cost, min_new=is_committed
        )

    def add_switch(self, record: Record, branch: Branch, is_closed: bool) -> None:
        """Unlike a branch, it is never offered as a candidate."""
        ratings = {"thermal_rating": branch.rating_mw, "rate_b": _columns(branch)["rate_b"]}
        ends = {"f_bus": branch.start, "t_bus": branch.end}
        self._add_between(
            record, "switch", **ends, **ratings, br_x=branch.reactance_pu, state=is_closed, status=1
        )

    def add_link(
        self,
        record: Record,
        start: int,
        end: int,
        range_mw: tuple[float, float],
        in_service: bool,
        profile: int = NO_PROFILE,
    ) -> None:
        """A controllable flow. A negative one runs from `end` to `start`."""
        self._add_between(
            record,
            "dcline",
            f_bus=start,
            t_bus=end,
            pmin=range_mw[0],
            pmax=range_mw[1],
            br_status=in_service,
            profile=profile,
        )

    def case(self) -> Case:
        self._ledger.faults.raise_any()
        matrices = {
            name: replace(_matrix(name, rows), labels=self._labels[name], keys=self._keys[name])
            for name, rows in self._rows.items()
        }
        matrices["baseMVA"] = Matrix(np.array([[BASE_MVA]]))
        if any(self._costs):
            costs = [cost or polynomial_cost(0, 0, 0) for cost in self._costs]
            width = max(map(len, costs))
            matrices["gencost"] = Matrix(np.array([cost + [0] * (width - len(cost)) for cost in costs]))
        return Case(
            matrices,
            bus_names=matrices["bus"].names,
            unmodelled=self._ledger.unmodelled(),
            places=self._places,
        )

    def _add(self, record: Record, matrix: str, **columns: float) -> None:
        record.use()
        self._keys[matrix].append(record.key)
        self._rows[matrix].append((record.name, columns))

    def _add_between(self, record: Record, matrix: str, **columns: float) -> None:
        if columns["f_bus"] == columns["t_bus"]:
            record.leave_out("that join a bus to itself")
        else:
            self._add(record, matrix, **columns)
            label = record.peek("name") or record.name
            if self._circuit_field is not None:
                ends = (self._rows["bus"][int(columns[end])][0] for end in ("f_bus", "t_bus"))
                label = "-".join([*ends, record.peek(self._circuit_field) or "1"])
            self._labels[matrix].append(label)


def _columns(branch: Branch) -> dict[str, float]:
    emergency_mw = branch.rating_mw if branch.emergency_rating_mw is None else branch.emergency_rating_mw
    return {
        "f_bus": branch.start,
        "t_bus": branch.end,
        "br_x": branch.reactance_pu,
        "rate_a": branch.rating_mw,
        "rate_b": emergency_mw,
        "shift": branch.shift_deg,
        "angmin": -branch.max_angle_deg,
        "angmax": branch.max_angle_deg,
        "profile": branch.profile,
    }


def _matrix(name: str, rows: list[tuple[str, dict[str, float]]]) -> Matrix:
    standard = ALL_COLUMNS[name]
    values = np.array([[row.get(column, 0.0) for column in standard] for _, row in rows], dtype=float)
    extra = {
        column: np.array([row[column] for _, row in rows], dtype=float)
        for column in (rows[0][1] if rows else ())
        if column not in standard
    }
    return Matrix(values.reshape(len(rows), len(standard)), names=[each for each, _ in rows], extra=extra)
