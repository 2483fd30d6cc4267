"""Transformers as pandapower's documentation defines them, with their tap changers and the T model."""

import cmath
from math import asin, copysign, degrees, nan, radians, sqrt
from typing import NamedTuple

from tep_runner.formats.ledger import Record
from tep_runner.formats.tools.builder import Branch
from tep_runner.problem.system import BASE_MVA

SIDES = ("hv", "mv", "lv")


class Bus(NamedTuple):
    at: int  # in the builder
    base_kv: float


class _Tap(NamedTuple):
    side: str
    factor: complex  # of that side's rated voltage


def loading_share(record: Record) -> float:
    """The share of its nominal rating that a branch may carry."""
    return record.number("df", 1) * (record.number("max_loading_percent", 0) or 100) / 100


def two_windings(record: Record, ends: list[Bus], steps: list[Record]) -> Branch:
    """`steps` are the rows of the table of tap steps."""
    step = _step(record, steps)
    rated_kv = {side: complex(record.positive(f"vn_{side}_kv")) for side in ("hv", "lv")}
    for side, factor in (_tap(record, "tap", step), _tap(record, "tap2", None)):
        rated_kv[side] = rated_kv.get(side, 0) * factor
    rated_mva = record.positive("sn_mva")
    impedance_pu = _with_magnetising(record, _short_circuit_pu(record, step, ""), rated_mva)
    shift_deg = record.number("shift_degree", 0)
    return _branch(record, ends, (rated_kv["hv"], rated_kv["lv"]), impedance_pu, rated_mva, shift_deg)


def three_windings(record: Record, ends: list[Bus], star: int, steps: list[Record]) -> list[Branch]:
    """The legs from the high side to the star bus, and from there to the other two."""
    step, hub = _step(record, steps), Bus(star, ends[0].base_kv)
    mva = [record.positive(f"sn_{side}_mva") for side in SIDES]
    # Each short-circuit voltage is between a side and the next, on the lower of their ratings.
    pairs = [
        _short_circuit_pu(record, step, f"_{side}") / min(mva[at], mva[at - 2])
        for at, side in enumerate(SIDES)
    ]
    tap, is_at_star = _tap(record, "tap", step), bool(record.value("tap_at_star_point"))
    legs = []
    for at, side in enumerate(SIDES):
        impedance_pu = (pairs[at] + pairs[at - 1] - pairs[at - 2]) / 2 * mva[at]
        if side == record.value("loss_side", "hv"):
            impedance_pu = _with_magnetising(record, impedance_pu, mva[at])
        outer_kv, inner_kv = complex(record.positive(f"vn_{side}_kv")), complex(record.positive("vn_hv_kv"))
        if tap.side == side:
            outer_kv, inner_kv = (
                (outer_kv, inner_kv / tap.factor) if is_at_star else (outer_kv * tap.factor, inner_kv)
            )
        buses, kv = (
            ([ends[0], hub], (outer_kv, inner_kv)) if at == 0 else ([hub, ends[at]], (inner_kv, outer_kv))
        )
        legs.append(
            _branch(record, buses, kv, impedance_pu, mva[at], record.number(f"shift_{side}_degree", 0))
        )
    return legs


def _branch(
    record: Record,
    ends: list[Bus],
    rated_kv: tuple[complex, complex],
    impedance_pu: complex,
    rated_mva: float,
    shift_deg: float,
) -> Branch:
    """The impedance is on the transformer's own ratings. A tap changer turns and scales `rated_kv`."""
    high, low = (kv / end.base_kv for kv, end in zip(rated_kv, ends, strict=True))
    reactance_pu = impedance_pu.imag * BASE_MVA / rated_mva * abs(high) * abs(low)
    shift_deg += degrees(cmath.phase(high) - cmath.phase(low))
    return Branch(
        ends[0].at, ends[1].at, reactance_pu, rated_mva * loading_share(record), shift_deg=shift_deg
    )


def _step(record: Record, steps: list[Record]) -> Record | None:
    """The row for the present position, if the transformer goes by a table."""
    wanted = record.value("id_characteristic_table"), record.value("tap_pos")
    if not record.value("tap_dependency_table"):
        return None
    own = [step for step in steps if step.value("id_characteristic") == wanted[0]]
    for step in own:
        step.leave_out("for other tap positions")
    for step in own:
        if step.value("step") == wanted[1]:
            step.use()
            return step
    record.refuse("has tap_dependency_table set, and trafo_characteristic_table has no row for its tap_pos")
    return None


def _tap(record: Record, prefix: str, step: Record | None) -> _Tap:
    side = str(record.value(f"{prefix}_side", ""))
    position, neutral = (record.number(f"{prefix}_{each}", nan) for each in ("pos", "neutral"))
    percent, angle_deg = (record.number(f"{prefix}_step_{each}", 0) for each in ("percent", "degree"))
    is_shifter = record.value(f"{prefix}_phase_shifter")  # before pandapower 3
    kind = record.value(f"{prefix}_changer_type", {True: "Ideal", False: "Ratio"}.get(is_shifter))
    if step is not None:
        return _Tap(side, cmath.rect(step.positive("voltage_ratio"), radians(step.number("angle_deg", 0))))
    steps = 0.0 if cmath.isnan(position - neutral) else position - neutral
    if kind == "Ideal":
        return _Tap(
            side,
            cmath.rect(1, radians(steps * angle_deg) or 2 * asin(max(-1, min(1, steps * percent / 200)))),
        )
    if kind in ("Ratio", "Symmetrical"):
        return _Tap(side, 1 + cmath.rect(steps * percent / 100, radians(angle_deg)))
    if steps:
        record.note("the tap_pos of transformers without a tap_changer_type, which pandapower ignores too")
    return _Tap(side, 1)


def _short_circuit_pu(record: Record, step: Record | None, side: str) -> complex:
    size, real = (record.number(f"{each}{side}_percent") for each in ("vk", "vkr"))
    if step is not None:
        size, real = step.number(f"vk{side}_percent", size), step.number(f"vkr{side}_percent", real)
    if abs(real) > abs(size):
        record.refuse(f"vkr{side}_percent is above vk{side}_percent")
        return nan
    return complex(real, copysign(sqrt(size * size - real * real), size)) / 100


def _with_magnetising(record: Record, impedance_pu: complex, rated_mva: float) -> complex:
    """The series element of the pi section that equals the T model."""
    loss_pu, current_pu = record.number("pfe_kw", 0) / 1e3 / rated_mva, record.number("i0_percent", 0) / 100
    admittance_pu = complex(loss_pu, -sqrt(max(current_pu * current_pu - loss_pu * loss_pu, 0)))
    shares = (record.number(f"leakage_{each}_ratio_hv", 0.5) for each in ("resistance", "reactance"))
    high_pu = complex(impedance_pu.real * next(shares), impedance_pu.imag * next(shares))
    return impedance_pu + high_pu * (impedance_pu - high_pu) * admittance_pu
