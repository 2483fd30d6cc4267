"""The contingencies table, and PSS/E's .con files."""

import pandas as pd
import pytest
from networks import DATA

from tep_runner import InputError, load_system
from tep_runner.formats.tables.writer import data_hash, write_folder

CASE = DATA / "five_buses.raw"
TOWERS = DATA / "worked" / "towers"

WINDINGS = [f"{bus}-T-3-40-50-1-1" for bus in (3, 40, 50)]
COMMANDS = [
    ("OPEN LINE FROM BUS 1 TO BUS 2 CKT 1", ["1-2-1"]),
    ("DISCONNECT BRANCH FROM BUS 2 TO BUS 1 CIRCUIT '1 '", ["1-2-1"]),
    ("trip line from bus 40 to bus 2", ["2-40-1"]),
    ("OPEN BRANCH FROM BUS 50 TO BUS 3 TO BUS 40 CKT 1", WINDINGS),
    ("OPEN THREEWINDING AT BUS 40 TO BUS 3 TO BUS 50 CIRCUIT 1", WINDINGS[1:2]),
    ("DISCONNECT BUS 40", ["40"]),
    ("REMOVE MACHINE '1' FROM BUS 3", ["G2"]),
    ("REMOVE UNIT 1 FROM BUS      1", ["G1"]),
]


@pytest.fixture
def listed(tmp_path):
    def read(text, name="list.con", source=CASE):
        (tmp_path / name).write_text(text)
        return load_system(source, contingencies=tmp_path / name)

    return read


def elements(system, at=-1):
    _, circuits, generators, buses, _ = system.contingencies[at]
    return [
        *(system.corridors.name[row] for row, _ in circuits),
        *generators,
        *(system.buses[bus] for bus in buses),
    ]


@pytest.mark.parametrize(("command", "expected"), COMMANDS)
def test_the_commands_in_their_spellings(listed, command, expected, caplog):
    system = listed(f"COM a remark\n/* another\ncontingency 'The loss'\n  {command}  / why\nend\nEND\n")
    assert (system.contingencies[0].name, elements(system)) == ("The loss", expected)
    assert "list.con" not in caplog.text


def test_what_is_not_modelled_is_named(listed, caplog):
    system = listed(
        "SINGLE BRANCH IN SUBSYSTEM 'ALL'\n"
        "CONTINGENCY shed\nOPEN BUS 2\nSET BUS 3 LOAD TO 0 MW\nEND\n"
        "CONTINGENCY half\nOPEN BUS 2\nOPEN LINE FROM BUS 1 TO BUS 99\nEND\n"
        "CONTINGENCY half\nREMOVE UNIT 7 FROM BUS 1\nEND\nEND"
    )
    assert [(each.name, elements(system, at)) for at, each in enumerate(system.contingencies)] == [
        ("half", ["2"]),
        ("half (2)", []),
    ]
    for part in (
        "SINGLE BRANCH IN SUBSYSTEM ALL' in row 1",
        "'shed', which is left out for its command 'SET BUS 3",
        "TO BUS 99' in row 8",
        "UNIT 7",
    ):
        assert part in caplog.text and any(part in each for each in system.unmodelled)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.con", "CONTINGENCY a\nOPEN BUS 2\n", "from row 1 has no END; is the file cut off"),
        (
            "a.con",
            "CONTINGENCY a\nOPEN BUS 2\nCONTINGENCY b\nEND",
            "row 3: the contingency from row 1 has no END",
        ),
        ("a.con", "COM nothing\nEND", "has no CONTINGENCY"),
        (
            "a.csv",
            "contingency,corridor\nx,valey",
            "row 2, column corridor: 'valey' is no .* Did you mean valley",
        ),
        ("a.csv", "contingency,corridor\nx,A-B", "row 2, column corridor: 'A-B' fits corridors 1 and 2"),
        ("a.csv", "contingency,corridor,circuits\nx,1,both", "row 2, column circuits: 'both' is neither"),
        ("a.csv", "contingency,corridor,circuits\nx,1,0", "row 2, column circuits: '0' is neither"),
        ("a.csv", "contingency,bus,circuits\nx,A,2", "row 2, column circuits: '2' needs a corridor"),
        ("a.csv", "contingency,bus\nx,C", "row 2, column bus: 'C' is no bus"),
        ("a.csv", "contingency,generator\nx,at bus B", "row 2, column generator: .* Did you mean at bus A"),
        ("a.csv", "contingency,bus\n,A", "row 2, column contingency: is empty"),
        ("a.csv", "contingency,note\nx,A", "no column corridor or generator or bus"),
        (
            "a.csv",
            "contingency,bus\nvalley tower,A",
            "row 2: the contingency 'valley tower' is also in .*row 2",
        ),
    ],
)
def test_a_bad_list_is_refused_with_its_row(listed, name, text, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        listed(text, name, TOWERS if name.endswith("csv") else CASE)


def test_a_runs_tables_keep_the_list(listed, tmp_path):
    commands = "".join(f"CONTINGENCY c{at}\n{command}\nEND\n" for at, (command, _) in enumerate(COMMANDS))
    system = listed(commands + "CONTINGENCY idle\nEND")
    write_folder(system, tmp_path / "system")
    again = load_system(tmp_path / "system")
    assert [each[:4] for each in again.contingencies] == [each[:4] for each in system.contingencies]
    assert data_hash(again) == data_hash(system) != data_hash(load_system(CASE))


@pytest.mark.parametrize("remark", ["/* why */", " ! why", " # why"])
def test_a_remark_may_follow_a_command(listed, remark):
    system = listed(
        f"! first\nCONTINGENCY #1\nOPEN LINE FROM BUS 1 TO BUS 2 CKT 1{remark}\nEND{remark}", "l.txt"
    )
    assert (system.contingencies[0].name, elements(system), len(system.contingencies)) == ("#1", ["1-2-1"], 1)


def test_every_contingency_that_is_left_out_is_named(listed, caplog):
    system = listed("".join(f"CONTINGENCY c{at}\nSET BUS 3 LOAD TO 0 MW\nEND\n" for at in range(60)))
    assert "'c49'" in caplog.text and "10 more" in caplog.text
    assert all(any(f"'c{at}'" in each for each in system.unmodelled) for at in range(60))


def test_a_machine_of_the_tables_is_not_taken_for_one_of_the_case(tmp_path):
    (path := tmp_path / "list.con").write_text(
        "CONTINGENCY a\nREMOVE MACHINE 1 FROM BUS 2\nEND\nCONTINGENCY b\nREMOVE MACHINE W FROM BUS 2\nEND"
    )
    tables = {"generators": pd.DataFrame({"generator": ["w"], "bus": [2], "capacity_mw": [5]})}
    system = load_system(CASE, tables=tables, contingencies=path)
    assert [each.generators for each in system.contingencies] == [(), ("w",)]


def test_any_name_is_kept_apart_and_read_back(listed, tmp_path):
    names = ["#1 unit", "#unit", "a  b", "a b", "A", "A", "A (2)"]
    system = listed("".join(f"CONTINGENCY '{name}'\nREMOVE UNIT 1 FROM BUS 1\nEND\n" for name in names))
    write_folder(system, tmp_path / "system")
    again = [each.name for each in load_system(tmp_path / "system").contingencies]
    assert again == ["#1 unit", "#unit", "a b", "a b (2)", "A", "A (2)", "A (2) (2)"]


def test_a_numbered_name_is_no_comment(listed, caplog):
    text = "# From the 2030 list, revised\ncontingency,corridor\n#1 tower,valley\n#old tower,ridge"
    assert [each.name for each in listed(text, "a.csv", TOWERS).contingencies] == ["valley tower", "#1 tower"]
    assert "row 4: starts with #, and so is taken as a comment" in caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            "contingency,corridor\nNorth tower,valley\nNorth Tower.,ridge",
            "row 3: contingency is spelt nearly as",
        ),
        ("contingency,generator,bus\ntrip,at bus A,A", "row 2: bus fails whole"),
    ],
)
def test_a_likely_slip_draws_a_warning(listed, caplog, text, warning):
    listed(text, "a.csv", TOWERS)
    assert warning in caplog.text


def test_too_long_a_list_is_refused_before_its_rows_are_looked_up(listed):
    with pytest.raises(InputError, match="50,001 contingencies are past the limit"):
        listed("contingency,corridor\n" + "".join(f"c{at},none\n" for at in range(50_001)), "a.csv", TOWERS)
