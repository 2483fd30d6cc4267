"""The sections of a .raw file and the fields of their records, by version, under PSS/E's own names.

A field written `-` has no bearing on a DC plan, such as an owner or a reactive limit. Any other field that
holds a value and is not read is named in a warning.
"""

import re
from typing import NamedTuple

VERSIONS = range(30, 36)


class Section(NamedTuple):
    kind: str  # of its records, as messages call them
    label: str  # a pattern for what comments such as `END OF BUS DATA` call it
    since: int = 30


# In the order of the file.
_SECTIONS = (
    Section("buses", "bus"),
    Section("loads", "load"),
    Section("fixed shunts", "fixed(bus)?shunt", 31),
    Section("generators", "generator|machine"),
    Section("branches", "(nontransformer)?branch"),
    Section("switching devices", "(system)?switchingdevice", 34),
    Section("transformers", "transformer"),
    Section("areas", "area(interchange)?"),
    Section("two-terminal DC lines", "twoterminaldc.*"),
    Section("VSC DC lines", "vsc.*|voltagesourceconverter.*"),
    Section("impedance correction tables", "(transformer)?impedancecorrection.*"),
    Section("multi-terminal DC lines", "multiterminaldc.*"),
    Section("multi-section lines", "multisection.*"),
    Section("zones", "zone"),
    Section("inter-area transfers", "interarea.*"),
    Section("owners", "owner"),
    Section("FACTS devices", "facts.*"),
    Section("switched shunts", "switchedshunt"),
    Section("GNE devices", "gne.*", 32),
    Section("induction machines", "inductionmachine", 33),
    Section("substations", "substation", 34),
)

_RATES = " ".join(f"RATE{number}" for number in range(3, 13))
# For each kind of line: its fields up to the last that matters, by the version that gave them this form.
_FIELDS = {
    "buses": {30: "I - BASKV IDE GL", 31: "I - BASKV IDE"},
    "loads": {30: "I ID STATUS - - PL - IP - YP", 34: "I ID STATUS - - PL - IP - YP - - - - DGENP - DGENM"},
    "fixed shunts": {30: "I ID STATUS GL"},
    "generators": {
        30: "I ID PG - - - - - - - - - - - STAT - PT PB",
        35: "I ID PG - - - - - - - - - - - - STAT - PT PB",
    },
    "branches": {
        30: "I J CKT - X - RATEA RATEB RATEC GI - GJ - ST",
        34: f"I J CKT - X - NAME RATEA RATEB {_RATES} GI - GJ - ST",
    },
    "switching devices": {30: f"I J CKT X RATEA RATEB {_RATES} STATUS"},
    "transformers": {
        30: "I J K CKT CW CZ - MAG1 - - - STAT",
        34: f"I J K CKT CW CZ - MAG1 - - - STAT{' -' * 9} ZCOD",
    },
    "impedances": {30: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1"},
    "winding": {
        30: "WINDV NOMV ANG RATA RATB RATC COD - - - - - - TAB",
        34: f"WINDV NOMV ANG RATA RATB {_RATES} COD - - - - - - TAB",
        35: f"WINDV NOMV ANG RATA RATB {_RATES} COD - - - - - - - TAB",
    },
    "two-terminal DC lines": {30: "NAME MDC - SETVL VSCHD"},
    "line-commutated converter": {30: "IP"},
    "VSC DC lines": {30: "NAME MDC"},
    "voltage source converter": {30: "IBUS TYPE - DCSET - - - - SMAX"},
    "multi-terminal DC lines": {30: "NAME NCONV NDCBS NDCLN MDC VCONV - VCONVN"},
    "multi-terminal converter": {30: "IB - - - - - - - - - - - SETVL - - CNVCOD"},
    "FACTS devices": {30: "NAME I J MODE PDES - - - - - - - IMX LINX - - - SET2"},
    "induction machines": {30: "I ID STAT - - - - - - - - - PCODE PSET"},
    "substation nodes": {30: "NI - I STATUS"},
    "substation switching devices": {30: "NI NJ - - - STATUS"},
}


def section_kinds(version: int) -> list[str]:
    kinds = [section.kind for section in _SECTIONS if section.since <= version]
    if version == 30:
        kinds.remove("switched shunts")
        kinds.insert(kinds.index("VSC DC lines") + 1, "switched shunts")
    return kinds


def kind_labelled(label: str) -> str | None:
    key = re.sub("[^a-z]", "", label.lower())
    return next((section.kind for section in _SECTIONS if re.fullmatch(section.label, key)), None)


def field_names(kind: str, version: int) -> tuple[str, ...]:
    """Empty for a kind of which nothing is modelled."""
    forms = _FIELDS.get(kind, {30: ""})
    return tuple(forms[max(since for since in forms if since <= version)].split())
