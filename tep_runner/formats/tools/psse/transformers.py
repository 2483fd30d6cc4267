"""Transformers of two and three windings, as branches.

PSS/E puts the impedance between two ideal transformers of ratios t1 and t2, so in the DC model it acts as a
reactance of X t1 t2. Three windings meet at a star bus, where the ratio is 1.
"""

from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from tep_runner.formats.ledger import OUT_OF_SERVICE, Record
from tep_runner.formats.tools.builder import Branch, CaseBuilder
from tep_runner.formats.tools.psse.buses import Bus, Buses
from tep_runner.formats.tools.psse.sections import Entry, RawFile, text_of
from tep_runner.problem.system import BASE_MVA

_IN_KV, _OF_NOMINAL_VOLTAGE = 2, 3  # CW
_ON_OWN_BASE, _AS_LOSS_AND_MAGNITUDE = 2, 3  # CZ
_CONTROLS_FLOW = (3, 5)  # COD
_WINDING_OUT = {4.0: 0, 2.0: 1, 3.0: 2}  # by STAT


class _Winding(NamedTuple):
    bus: int
    ratio: float  # in p.u. of its bus's base voltage
    shift_deg: float
    rating_mw: float
    emergency_rating_mw: float
    correction: complex  # of the impedance at this ratio or shift

    def branch(self, end: int, impedance_pu: complex) -> Branch:
        reactance_pu = impedance_pu.imag * self.ratio
        return Branch(self.bus, end, reactance_pu, self.rating_mw, self.emergency_rating_mw, self.shift_deg)


class Transformers:
    def __init__(self, raw: RawFile, buses: Buses, builder: CaseBuilder) -> None:
        self._raw, self._buses, self._builder = raw, buses, builder
        self._tables = {
            entry.lines[0].fields[0]: entry for entry in raw.sections["impedance correction tables"]
        }

    def add_all(self) -> None:
        """Stored plans go by the corridors' order: two windings, then all first, second and third legs."""
        stars = []
        for entry in self._raw.sections["transformers"]:
            record = entry.record
            count, status = len(entry.lines) - 2, record.number("STAT", 1)
            codes = {"STAT": range(5 if count == 3 else 2), "CW": range(1, 4), "CZ": range(1, 4)}
            for field in (field for field, known in codes.items() if record.number(field, 1) not in known):
                record.note(f"the {field} of transformers where it is none of PSS/E's codes, taken as 1")
            ends = self._buses.ends(record, "I J K" if count == 3 else "I J", str(count), bool(status))
            if ends and count == 2:
                self._builder.add_branch(record, self._two_windings(entry, ends), bool(status))
            elif ends and status:
                stars.append((record, self._legs(entry, ends), _WINDING_OUT.get(status)))
            elif ends:
                record.leave_out(OUT_OF_SERVICE)
        for side in range(3):
            for record, legs, side_out in stars:
                self._builder.add_branch(record, legs[side], side != side_out)

    def _two_windings(self, entry: Entry, ends: list[Bus]) -> Branch:
        first, second = self._windings(entry, ends)
        impedances = self._raw.part(entry, "impedances", entry.lines[1])
        impedance_pu = self._impedance_pu(entry.record, impedances, "1-2") * first.correction
        entry.record.value("ZCOD")  # it matters only with three windings
        return first.branch(second.bus, impedance_pu * second.ratio)

    def _legs(self, entry: Entry, ends: list[Bus]) -> list[Branch]:
        record, windings = entry.record, self._windings(entry, ends)
        impedances = self._raw.part(entry, "impedances", entry.lines[1])
        pairs = np.array([self._impedance_pu(record, impedances, pair) for pair in ("1-2", "2-3", "3-1")])
        corrections = np.array([winding.correction for winding in windings])
        corrects_pairs = bool(record.number("ZCOD", 0))
        pairs = pairs * corrections if corrects_pairs else pairs
        legs = (pairs + np.roll(pairs, 1) - np.roll(pairs, -1)) / 2
        legs = legs if corrects_pairs else legs * corrections
        name = "-".join(["T", *(text_of(record.value(field, "1")) for field in ("I", "J", "K", "CKT"))])
        star = self._builder.add_bus(record, name)
        return [winding.branch(star, leg) for winding, leg in zip(windings, legs, strict=True)]

    def _impedance_pu(self, record: Record, impedances: Record, pair: str) -> complex:
        resistance, reactance = impedances.number(f"R{pair}", 0), impedances.number(f"X{pair}")
        code, base_mva = record.number("CZ", 1), impedances.number(f"SBASE{pair}", 0) or self._raw.base_mva
        if code == _AS_LOSS_AND_MAGNITUDE:
            resistance /= 1e6 * base_mva  # from the load loss in W
            if abs(reactance) < abs(resistance):
                record.refuse(f"the load loss R{pair} is more than the impedance X{pair} allows")
                return nan
            reactance = np.sign(reactance) * sqrt(reactance * reactance - resistance * resistance)
        base_mva = base_mva if code in (_ON_OWN_BASE, _AS_LOSS_AND_MAGNITUDE) else self._raw.base_mva
        return complex(resistance, reactance) * BASE_MVA / base_mva

    def _windings(self, entry: Entry, ends: list[Bus]) -> list[_Winding]:
        windings = []
        for bus, line in zip(ends, entry.lines[2:], strict=True):
            fields = self._raw.part(entry, "winding", line)
            ratio, shift_deg = _ratio(fields, entry.record.number("CW", 1), bus), fields.number("ANG", 0)
            control = fields.number("COD", 0)
            if control in _CONTROLS_FLOW:
                fields.note("the control of phase shifters, which stay at their angle")
            correction = self._correction(fields, ratio, shift_deg, abs(control) in _CONTROLS_FLOW)
            ratings = fields.number("RATA", 0), fields.number("RATB", 0)
            windings.append(_Winding(bus.at, ratio, shift_deg, *ratings, correction))
        return windings

    def _correction(self, winding: Record, ratio: float, shift_deg: float, is_shifter: bool) -> complex:
        """From the winding's table, which goes by the shift for a phase shifter, and else by the ratio."""
        if not (number := winding.number("TAB", 0)):
            return 1
        if (table := self._tables.get(number)) is None:
            winding.note("impedance correction by tables that the file lacks")
            return 1
        table.record.use()
        values = [field for line in table.lines for field in line.fields][1:]
        width = 3 if self._raw.version >= 34 else 2  # the factor became complex
        if not all(isinstance(each, float | None) for each in values):
            table.record.refuse("holds a text among its numbers")
            return nan
        padded = np.array([each or 0.0 for each in values] + [0.0] * (-len(values) % width)).reshape(
            -1, width
        )
        points = padded[np.cumprod(padded[:, 1:].any(axis=1), dtype=bool)]
        if not len(points) or (np.diff(points[:, 0]) <= 0).any():
            table.record.refuse("needs points in rising order")
            return nan
        factors = points[:, 1] + 1j * points[:, 2:].sum(axis=1)
        is_by_shift = is_shifter or points[0, 0] <= 0
        return complex(np.interp(shift_deg if is_by_shift else ratio, points[:, 0], factors))


def _ratio(winding: Record, code: float, bus: Bus) -> float:
    nominal_kv = winding.number("NOMV", 0)
    if code != _IN_KV and not (code == _OF_NOMINAL_VOLTAGE and nominal_kv):
        return winding.positive("WINDV", 1)
    if bus.base_kv <= 0:
        winding.refuse(f"CW is {code:g}, which needs the base voltage of its buses, and one has none")
        return nan
    kv = (
        winding.positive("WINDV", bus.base_kv)
        if code == _IN_KV
        else winding.positive("WINDV", 1) * nominal_kv
    )
    return kv / bus.base_kv
