"""Units as people write them in headings and cells."""

import math
import re
import unicodedata
from enum import Enum
from typing import NamedTuple

from tep_runner.formats.faults import quoted
from tep_runner.problem.system import BASE_MVA


class Quantity(Enum):
    """What a column holds. The value is the unit that a message suggests."""

    LABEL = "text"
    COUNT = "a plain number"
    POWER = "MW"
    REACTANCE = "p.u."
    REACTIVE_POWER = "MVAr"
    CHARGING = "p.u. or MVAr"
    ANGLE = "degrees"
    VOLTAGE = "kV"
    SHARE = "% or a plain number"
    MONEY = "money per circuit"
    PRICE = "money per MWh"
    HOURLY_COST = "money per hour"
    HOURS = "hours"
    YEARS = "years"
    ENERGY = "MWh"
    EMISSIONS = "t/MWh"


class Conversion(NamedTuple):
    """To our unit: the value x factor x kV ** voltage_power."""

    factor: float = 1.0
    voltage_power: int = 0


_AMPERE = Conversion(math.sqrt(3) / 1e3, 1)
_OHM = Conversion(BASE_MVA, -2)
_CONVERSIONS: dict[Quantity, dict[str, Conversion]] = {
    Quantity.POWER: {
        **{
            prefix + unit: Conversion(factor)
            for prefix, factor in {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}.items()
            for unit in ("w", "va")
        },
        "pu": Conversion(BASE_MVA),
        **dict.fromkeys(("a", "amp", "amps"), _AMPERE),
        "ka": Conversion(1e3 * _AMPERE.factor, 1),
    },
    Quantity.REACTANCE: {
        "pu": Conversion(),
        "%": Conversion(0.01),
        **dict.fromkeys(("ohm", "ohms", "ohmios", "ω"), _OHM),
    },
    Quantity.REACTIVE_POWER: {
        "var": Conversion(1e-6),
        "kvar": Conversion(1e-3),
        "mvar": Conversion(),
        "pu": Conversion(BASE_MVA),
    },
    Quantity.CHARGING: {"pu": Conversion(), "%": Conversion(0.01), "mvar": Conversion(1 / BASE_MVA)},
    Quantity.ANGLE: {
        **dict.fromkeys(("deg", "degree", "degrees", "graus", "grados", "°"), Conversion()),
        **dict.fromkeys(("rad", "radians"), Conversion(180 / math.pi)),
    },
    Quantity.VOLTAGE: {"kv": Conversion(), "v": Conversion(1e-3)},
    Quantity.SHARE: {"pu": Conversion(), "%": Conversion(0.01)},
    Quantity.HOURS: {
        **dict.fromkeys(("h", "hr", "hrs", "hours", "horas", "h/yr", "h/year", "h/a"), Conversion()),
        **dict.fromkeys(("days", "dias"), Conversion(24.0)),
        **dict.fromkeys(("min", "mins", "minutes"), Conversion(1 / 60)),
    },
    Quantity.YEARS: {
        **dict.fromkeys(("yr", "yrs", "years", "anos"), Conversion()),
        "months": Conversion(1 / 12),
    },
    Quantity.ENERGY: {"kwh": Conversion(1e-3), "mwh": Conversion(), "gwh": Conversion(1e3)},
    Quantity.EMISSIONS: {
        f"{mass}{gas}{per}{energy}": Conversion(tonnes / mwh)
        for mass, tonnes in {
            "t": 1.0,
            "tonne": 1.0,
            "tonnes": 1.0,
            "kg": 1e-3,
            "g": 1e-6,
            "lb": 453.59237e-6,
        }.items()
        for gas in ("", "co2", "co2e", "co2eq")
        for per in ("/", "per")
        for energy, mwh in {"kwh": 1e-3, "mwh": 1.0, "gwh": 1e3}.items()
    },
}
# Their units are too like plain words, or parts of a price's, to count anywhere but in their own columns.
_APART = (Quantity.HOURS, Quantity.YEARS, Quantity.ENERGY, Quantity.EMISSIONS)
# Prices of all generators and curves are added up, so these two kinds of money keep no scale of their own.
_RUNNING_COSTS = {
    Quantity.PRICE: {"": 1.0, "mwh": 1.0, "kwh": 1e3, "gwh": 1e-3},
    Quantity.HOURLY_COST: dict.fromkeys(("", "h", "hr", "hour", "hora"), 1.0),
}
_RUNNING_SCALES = {"": 1.0, "k": 1e3, **dict.fromkeys(("c", "ct", "cent", "cents", "¢", "p"), 0.01)}
_SCALE = r"k|m|mm|mn|bn|mil|mill?ions?|milhoes|millones|billions?|thousands?|x?10\^?\d|x?1e\d|1000|000"
_CURRENCY = r"(?:us|r|a|c)?\$|[€£¥₹]|usd|eur|brl|gbp|cny|cop|mxn|inr"
_MONEY = re.compile(rf"(?P<before>{_SCALE})?(?P<currency>{_CURRENCY})?(?P<after>{_SCALE})?")
_ON_A_BASE = re.compile(r"(pu|%)\D*?(\d+)mva(?:base)?")
_PER = re.compile(r"(?:/|per|por).*?(km|[kq]u?ilomet|mi$|mile|mill?[ah]|[kmg]wh|[km]w|mva|year|yr|ano)")


def plain(text: str) -> str:
    """In lower case and without accents."""
    return "".join(
        each for each in unicodedata.normalize("NFKD", text).lower() if not unicodedata.combining(each)
    )


def unit_key(text: str) -> str:
    return (
        re.sub(r"[\s._()\[\],]", "", re.sub(r"^(in|em|en) ", "", plain(text)))
        .replace("perunit", "pu")
        .replace("percent", "%")
    )


def is_unit(text: str) -> bool:
    key = unit_key(text)
    named = any(key in units for each, units in _CONVERSIONS.items() if each not in _APART)
    return named or bool(
        _ON_A_BASE.fullmatch(key) or (re.search(_CURRENCY, key) and _MONEY.fullmatch(key.partition("/")[0]))
    )


def is_unit_of(quantity: Quantity, text: str) -> bool:
    return unit_key(text) in _CONVERSIONS[quantity] if quantity in _APART else is_unit(text)


def is_reactive(text: str) -> bool:
    return unit_key(text) in ("var", "kvar", "mvar")


def money_in(text: str) -> tuple[str, str] | None:
    """The currency and the scale word around an amount, as in `US$ 20 million`; None for other text."""
    found = _MONEY.fullmatch(unit_key(text))
    return found and (found["currency"] or "", (found["before"] or "") + (found["after"] or ""))


def conversion(quantity: Quantity, unit: str) -> Conversion:
    """Money stays in the unit that it came in. The ValueError says why a unit cannot be used."""
    key = unit_key(unit)
    if quantity == Quantity.COUNT and "total" in key:
        raise ValueError(f"{quoted(unit)} may count existing and new circuits together; give them apart")
    if key in ("", "-") or quantity in (Quantity.LABEL, Quantity.COUNT):
        return Conversion()
    if quantity in _RUNNING_COSTS:
        return _running_cost(quantity, unit)
    if quantity not in _APART and _PER.search(key):
        raise ValueError(
            f"{quoted(unit)} is per length, size or time; multiply "
            f"it out to {quantity.value} for the whole row"
        )
    if quantity == Quantity.MONEY:
        return Conversion()
    base = _ON_A_BASE.fullmatch(key)
    if base and int(base[2]) > 0 and base[1] in _CONVERSIONS[quantity]:
        rebased = int(base[2]) / BASE_MVA
        factor = _CONVERSIONS[quantity][base[1]].factor
        return Conversion(factor / rebased if quantity == Quantity.REACTANCE else factor * rebased)
    if key not in _CONVERSIONS[quantity]:
        raise ValueError(f"{quoted(unit)} is no unit that this column can be in; use {quantity.value}")
    return _CONVERSIONS[quantity][key]


def _running_cost(quantity: Quantity, unit: str) -> Conversion:
    money, per = [*re.split("/|per|por", unit_key(unit), maxsplit=1), ""][:2]
    scale, rates = re.sub(_CURRENCY, "", money), _RUNNING_COSTS[quantity]
    if per not in rates or scale not in (_RUNNING_SCALES if per else ("",)):
        raise ValueError(f"{quoted(unit)} is no unit that this column can be in; use {quantity.value}")
    return Conversion(_RUNNING_SCALES[scale] * rates[per])
