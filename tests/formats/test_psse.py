"""PSS/E files, against hand-worked values and PowSyBl's DC flows."""

import numpy as np
import pytest
from check_other_tools import powsybl_error_mw
from networks import DATA

from tep_runner import InputError, load_system
from tep_runner.formats.tables.writer import data_hash

FIVE_BUSES = (DATA / "five_buses.raw").read_text()
EVERY_SECTION = (DATA / "every_section.raw").read_text()


def saved(folder, text, *changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "case.raw").write_text(text)
    return folder / "case.raw"


def rows(system):
    lines = system.corridors
    columns = lines.reactance_pu, lines.rating_mw, lines.emergency_rating_mw, lines.reverse_rating_mw
    return [(system.corridor_name(at), *row) for at, row in enumerate(zip(*columns, strict=True))]


def test_every_section_is_modelled_or_named():
    system, nan, inf, star = load_system(DATA / "every_section.raw"), np.nan, np.inf, "T-3-4-5-1"
    expected = [
        ("1-2", 0.1, 60, 75, nan),  # on 100 MVA, not the file's 200
        ("1-3", 0.2, 100, 120, nan),
        ("2-3", 0.15, inf, nan, nan),
        ("2-4", 0.16 * 1.05 * 1.25, 90, 110, nan),  # its own 50 MVA, its tap, and its table at 10 degrees
        (f"3-{star}", 0.06, 100, 110, nan),
        (f"4-{star}", 0.04, 80, 90, nan),
        (f"5-{star}", 0.08, 40, 45, nan),
        ("1-4", inf, 50, 50, 0),  # 100 A at 500 kV
        ("2-3", inf, 40, 40, nan),
        ("1-2", inf, 35, 35, 0),
        ("2-5", inf, 15, 15, 0),
        ("1-2", 0.25, 55, 55, nan),
    ]
    assert rows(system) == [pytest.approx(row, nan_ok=True) for row in expected]
    assert system.periods[0].load_mw.tolist() == [0, 80 + 6 + 4 + 25 - 5, 0, 72, 12, 0]
    assert system.periods[0].generation_mw["capacity_mw"].tolist() == [250, 0, 9999, 0, 0, 0]
    said = "; ".join(system.unmodelled)
    for kind in (
        "areas",
        "multi-section lines",
        "zones",
        "inter-area transfers",
        "owners",
        "switched shunts",
        "GNE devices",
        "open switches",
    ):
        assert f"{kind} (1)" in said


@pytest.mark.parametrize(
    "changes",
    [
        [],
        [
            ("2,40,0,'1',1,1", "2,40,0,'1',2,2"),
            ("1.05,0.0,3.0", "245,0.0,3.0"),
            ("1.0,0.0\n3,40", "132,0.0\n3,40"),
            ("0.0,0.08,100.0", "0.0,0.08,60.0"),
        ],
        [
            ("3,40,50,'1',1,1", "3,40,50,'1',3,3"),
            ("0.0,0.10,100.0,0.0,0.12,100.0", "9e5,0.10,150.0,5e5,0.12,70.0"),
            ("1.0,0.0,0.0,80", "1.02,132.0,4.0,80"),
        ],
        [("'THREE',1", "'THREE',4"), ("0, 100.00, 33", "0, 250.00, 33")],
    ],
    ids=["per unit", "kV and own base", "nominal voltage and load loss", "a winding out"],
)
def test_flows_match_powsybl(tmp_path, changes):
    assert powsybl_error_mw(saved(tmp_path, FIVE_BUSES, *changes)) < 1e-9


def test_an_open_breaker_splits_its_bus(tmp_path):
    system = load_system(saved(tmp_path, EVERY_SECTION, ("'COUPLER',2,1", "'COUPLER',2,0")))
    load_mw = dict(zip(system.buses, system.periods[0].load_mw, strict=True))
    assert (load_mw["2"], load_mw["2 node 2"], system.corridor_name(2)) == (90, 20, "2 node 2-3")


def test_the_six_versions_give_one_system(tmp_path):
    text = (DATA / "misread/raw_repeated_load_id.raw").read_text()
    texts = [text.replace(" 33,", f" {version},") for version in (31, 32, 33)]
    texts += [
        (DATA / "misread" / name).read_text() for name in ("raw30.raw", "raw34.raw", "raw35_substation.raw")
    ]
    texts.append(texts[3].replace(", 30, 0, 1, 50.00", ""))  # version 30 may not say so
    assert len({data_hash(load_system(saved(tmp_path, each))) for each in texts}) == 1


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", "  "),
        lambda text: text.replace("'", '"').replace("\n", "\r\n"),
        lambda text: text.replace("\n0 /", "\n\n 0 /"),
        lambda text: "\n".join(line.partition("/")[0] for line in text.split("\n")),
        lambda text: text[: text.index("0 / END OF TRANSFORMER")] + "Q",
    ],
)
def test_other_spellings_give_the_same(tmp_path, save):
    assert data_hash(load_system(saved(tmp_path, save(FIVE_BUSES)))) == data_hash(
        load_system(DATA / "five_buses.raw")
    )


@pytest.mark.parametrize(
    "change",
    [
        (
            "0 / END OF SUBSTATION DATA\n",
            "0 / END OF SUBSTATION DATA, BEGIN BATTERY DATA\n2,'1',50.0\n0 / END OF BATTERY DATA\n",
        ),
        (
            "BEGIN GENERATOR DATA\n",
            "BEGIN BATTERY DATA\n2,'1',50.0\n0 / END OF BATTERY DATA, BEGIN GENERATOR DATA\n",
        ),
    ],
)
def test_a_section_that_nobody_has_heard_of_is_named(tmp_path, change):
    system = load_system(saved(tmp_path, EVERY_SECTION, change))
    assert "records of an unknown section 'BATTERY' (1)" in "; ".join(system.unmodelled)
    assert data_hash(system) == data_hash(load_system(DATA / "every_section.raw"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("1,3,'1',0.01,0.20", "1,3,'1',0.01,x"), "branches, 1-3 '1' in row 21: X 'x' is no number"),
        (("1,3,'1',0.01", "1,9,'1',0.01"), "1-9 '1' in row 21: bus 9 is not in the bus data"),
        (("2,'EAST'", "1,'EAST'"), "buses, 1 in row 5: repeats"),
        ((", 33,", ", 36,"), "version 36 is not read"),
        ((", 33,", ", 35,"), "is the header's version right"),
        ((FIVE_BUSES[FIVE_BUSES.index("2,3,'1'") :], ""), "the file ends within its branches; is it cut off"),
        ((FIVE_BUSES[FIVE_BUSES.index("2,40,0") :], ""), "before its transformers; is it cut off"),
        ((FIVE_BUSES, "not a network"), "row 1: is no PSS/E header"),
    ],
)
def test_refusals(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_system(saved(tmp_path, FIVE_BUSES, change))
