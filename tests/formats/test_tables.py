import re
import shutil
from operator import attrgetter

import pytest
from networks import bundled, plan_of, random_problem

from tep_runner.formats.plans import write_plan
from tep_runner.formats.systems import SystemSettings
from tep_runner.formats.tables.writer import data_hash, write_folder
from tep_runner.formats.text import MAX_FILE_BYTES
from tep_runner.formats.typed_plans import read_plan
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.resources import SYSTEMS_DIR

BUSES = "bus,load_mw,dispatch_mw\nSão José,0,1250.5\nÁvila,1250.5,0\n"
CORRIDORS = (
    "from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new\nSão José,Ávila,0.125,1,1000,12.5,3\n"
)


def load(folder, buses=BUSES, corridors=CORRIDORS, save=str.encode, **others):
    for name, text in {"buses": buses, "corridors": corridors, **others}.items():
        (folder / f"{name}.csv").write_bytes(save(text))
    return SystemSettings(path=str(folder)).load()


def european(text, delimiter=";"):
    return text.replace(",", delimiter).replace(".", ",")


WAYS_OF_SAVING = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed accents": lambda text: text.replace("ã", "a\u0303").encode(),
    "semicolons and decimal commas": lambda text: european(text).encode(),
    "tabs and decimal commas": lambda text: european(text, "\t").encode(),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text).encode(),
    "grouped thousands": lambda text: text.replace("1250.5", '"1,250.5"').replace("1000", '"1,000"').encode(),
    "european thousands": lambda text: (
        european(text).replace("1250", "1.250").replace("1000", "1 000").encode()
    ),
    "title and empty rows": lambda text: ("Plan, 2030\n,,\n" + text.replace("\n", "\n\n,,\n")).encode(),
    "excel's hint": lambda text: ("sep=;\n" + european(text)).encode(),
    "header style": lambda text: (
        text.replace("load_mw", " Load (MW) ").replace("from_bus", "FROM BUS").encode()
    ),
    "full-width digits": lambda text: text.replace("12.5", "\uff11\uff12\uff0e\uff15").encode(),
    "extra column": lambda text: "".join(f"note,{line}\n" for line in text.splitlines()).encode(),
}


@pytest.mark.parametrize("way", WAYS_OF_SAVING)
def test_every_way_of_saving_gives_the_same_system(tmp_path, way):
    system = load(tmp_path, save=WAYS_OF_SAVING[way])
    lines = system.corridors
    assert system.buses == ("São José", "Ávila") and system.periods[0].load_mw.tolist() == [0, 1250.5]
    assert (lines.reactance_pu[0], lines.rating_mw[0], lines.cost[0], lines.max_new[0]) == (
        0.125,
        1000,
        12.5,
        3,
    )


@pytest.mark.parametrize("cell", ["1,250", "1.250"])
def test_a_number_that_reads_two_ways_is_refused(tmp_path, cell):
    with pytest.raises(InputError, match=r"row 3, column load_mw: .* is ambiguous"):
        load(tmp_path, f"bus;load_mw;dispatch_mw\nSão José;0;1250\nÁvila;{cell};0\n")


def test_an_unquoted_decimal_comma_is_not_read_as_two_cells(tmp_path):
    with pytest.raises(InputError, match="row 2: has 4 cells under 3 headings"):
        load(tmp_path, BUSES.replace(".", ","))


def test_all_faults_are_reported_together(tmp_path):
    rows = ["a,z,0.1,1,9,1,1", "a,a,0.1,1,9,1,1", "a,b,0,1,9,1,1", "a,b,0.1,1.5,-9,-1,1", "a,b,0.1,,9,n/a,1"]
    with pytest.raises(InputError) as raised:
        load(
            tmp_path,
            "bus,stage,load_mw,dispatch_mw\na,1,0,1\nb,1,1,0\nb,1,1,0\na,3,0,1\n",
            "\n".join([CORRIDORS.splitlines()[0], *rows]),
            stages="stage,discount_factor\n1,1\n2,0.5\n",
        )
    for expected in [
        "buses.csv, row 4, column bus: 'b' repeats row 3",
        "stage 3 has no row for bus 'b'",
        "stage 2 is missing",
        "stage 3 has no discount_factor",
        "corridors.csv, row 2, column to_bus: 'z' is not in the buses table",
        "row 3, column to_bus: 'a' is also the from_bus",
        "row 4, column reactance_pu: '0' is zero",
        "row 5, column existing: '1.5' is not a whole number",
        "row 5, column rating_mw: '-9' is negative",
        "row 5, column cost: '-1' is negative",
        "row 6, column cost: 'n/a' is not a number",
    ]:
        assert expected in str(raised.value)


def test_size_limits(tmp_path):
    with pytest.raises(InputError, match="15,001 buses are past the limit"):
        load(tmp_path, "bus,load_mw,dispatch_mw\n" + "".join(f"{bus},0,0\n" for bus in range(15_001)))
    with pytest.raises(InputError, match="larger than the limit"):
        load(tmp_path, " " * (MAX_FILE_BYTES + 1))


@pytest.mark.parametrize("seed", range(20))
def test_written_folders_read_back_exactly(tmp_path, seed):
    problem = random_problem(seed)
    write_folder(problem.system, tmp_path)
    again = Problem(SystemSettings(path=str(tmp_path)).load(), problem.mode)
    assert data_hash(again.system) == data_hash(problem.system)
    for name in (
        "injections.load_mw",
        "injections.outage_generation_mw",
        "susceptance",
        "shift_rad",
        "circuit_cost",
    ):
        assert (attrgetter(name)(again) == attrgetter(name)(problem)).all()
    assert (again.emergency.high_mw == problem.emergency.high_mw).all()


def test_a_written_folder_keeps_the_chosen_dispatch(tmp_path):
    problem = bundled("ieee24", "static", "g3")
    write_folder(problem.system, tmp_path)
    again = Problem(SystemSettings(path=str(tmp_path)).load(), Mode())
    assert (again.injections.intact_generation_mw == problem.injections.intact_generation_mw).all()


def test_labels_are_not_written_as_formulas(tmp_path):
    system = load(tmp_path, save=lambda text: text.replace("Ávila", "=SUM(A1)").encode())
    write_folder(system, tmp_path / "out")
    assert "\n'=SUM(A1)," in (tmp_path / "out/buses.csv").read_text(encoding="utf-8")
    assert SystemSettings(path=str(tmp_path / "out")).load().buses == ("São José", "=SUM(A1)")


@pytest.mark.parametrize(
    "text",
    [
        "from_bus,to_bus,added\n6,2,3\n3,5,1\n2,6,1\n",
        "Corridor;Added\n9;4\n11;1\n",
        "from bus,to bus,circuits\n2.0,6.0,4\n5,3,1",
    ],
)
def test_typed_plans(tmp_path, text):
    problem = bundled("garver6", "static")
    (tmp_path / "plan.csv").write_text(text)
    assert read_plan(problem, tmp_path / "plan.csv") == plan_of(problem, n2_6=4, n3_5=1)


def test_plans_read_back_with_their_stages(tmp_path):
    problem = bundled("northeast87", "multistage")
    plan = problem.empty_plan().changed((0, 5, 2), (1, 5, 1), (1, 182, 16))
    write_plan(problem, plan, tmp_path / "plan.csv")
    assert read_plan(problem, tmp_path / "plan.csv") == plan


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",2,7,1", "no corridor '2-7'"),
        ("1,2,6,1", "is 1-2, not '2-6'"),
        (",2,6,6", "max_new is 5"),
        (",1,2,1", "fits corridors 1 and 16"),
    ],
)
def test_bad_plans(tmp_path, row, cause):
    shutil.copytree(SYSTEMS_DIR / "garver6", tmp_path / "system")
    with (tmp_path / "system/corridors.csv").open("a") as file:
        file.write("2,1,0.2,0,200,70,1\n")
    (tmp_path / "plan.csv").write_text(f"corridor,from_bus,to_bus,added\n{row}\n")
    problem = Problem(SystemSettings(path=str(tmp_path / "system")).load(), Mode())
    with pytest.raises(InputError, match=f"row 2, .*{cause}"):
        read_plan(problem, tmp_path / "plan.csv")


def test_likely_slips_draw_a_warning_with_their_row(tmp_path, caplog):
    load(tmp_path, corridors=CORRIDORS.replace("1000", "Inf"))
    assert caplog.text == ""
    corridors = CORRIDORS.replace("max_new", "max_new,emergency_rating_mw").replace("12.5,3", "12.5,3,20")
    load(tmp_path, BUSES + "Spare,0,0\n", corridors + "Ávila,São José,0.1,0,,1,1,\n")
    assert "row 3: rating_mw is empty" in caplog.text
    assert "row 2: emergency_rating_mw is below rating_mw" in caplog.text
    assert "no corridor reaches bus 'Spare'" in caplog.text
