"""Damaged files get a system or a message, and never a traceback."""

import random
import re
import shutil
from contextlib import suppress

import pytest
from networks import DATA
from scipy.io import savemat

from tep_runner import InputError, load_system

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CASE = (DATA / "failing" / "unit_conversion.m").read_text() + (
    "k = [1 2]; if k(1, 2) > 1, mpc.bus(k, 3:4) = mpc.bus(:, [PD QD]) .* sqrt(4)^2; else, k = 1/3; end\n"
)
TABLES = {
    "buses": "Node,Year,Load "
    "(kW),Pmax,kV\n,,kW,MW,\nA,2030,0,200,230\nB,2030,1.5e5,,230\nA,2035,0,9,230\nB,2035,5,-,230\n",
    "corridors": "De,Para,X (ohm),n0,fmax "
    "(A),Cost,nmax,min_new,earliest_stage,in_service\nA,B,20,1,900,$20M,3,1,2035,yes\n",
    "stages": "stage,year,rate\n1,2030,10%\n2,2035,\n",
    "generators": "name,bus,capacity_mw,dispatch_mw,stage,scenario\nG,A,5,4,2030,\nH,B,Inf,,,\nTotal,,5,,,\n",
}
PIECES = [
    *"()[]{},;:'\"%=^*/-+.$~ \n\t",
    "",
    "0",
    "-1",
    "1e999",
    "NaN",
    "Inf",
    "99999999999",
    "end",
    "...",
    "if ",
    "Total",
    "é",
]


def damaged(text, rng):
    words = re.findall(r"\w+|\W", text)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(words))
        words[at : at + rng.choice([0, 1, 1, 1, 9])] = [
            rng.choice(rng.choice([PIECES, words])) * rng.choice([1, 1, 1, 300])
        ]
    return "".join(words)


def loads(path):
    with suppress(InputError):
        return load_system(path) is not None
    return False


@pytest.mark.parametrize("seed", range(2))
def test_cases(tmp_path, seed):
    rng, loaded = random.Random(seed), 0
    for _ in range(400):
        (tmp_path / "case.m").write_text(damaged(CASE, rng))
        loaded += loads(tmp_path / "case.m")
    assert 20 < loaded < 380


@pytest.mark.parametrize("on_one_sheet", [False, True])
def test_tables(tmp_path, on_one_sheet):
    rng, loaded = random.Random(on_one_sheet), 0
    for _ in range(300):
        name = rng.choice(list(TABLES))
        tables = TABLES | {name: damaged(TABLES[name], rng)}
        for name, text in ({"grid": "\n".join(tables.values())} if on_one_sheet else tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        loaded += loads(tmp_path)
    assert 10 < loaded < 290


@pytest.mark.parametrize("name", ["five_buses.raw", "every_section.raw", "pandapower.json"])
def test_other_tools(tmp_path, name):
    rng, text, loaded = random.Random(0), (DATA / name).read_text(), 0
    for _ in range(250):
        (tmp_path / name).write_text(damaged(text, rng))
        loaded += loads(tmp_path / name)
    assert 10 < loaded < 245


def test_profiles(tmp_path):
    rng, loaded = random.Random(0), 0
    shutil.copytree(DATA / "misread/tables_mw_heading", tmp_path, dirs_exist_ok=True)
    text = 'note\nDate,Hour,Minute,hours,Farm (MW)\n,,,,MW\n2030-03-31,1,0,1,"1,200"\n'
    text += "2030-03-31,2,0,1,\n2030-03-31,3,30,2,4\n"
    for _ in range(400):
        (tmp_path / "profiles.csv").write_text(damaged(text, rng))
        loaded += loads(tmp_path)
    assert 10 < loaded < 390


def test_truncated_mat_files(tmp_path):
    matrices = load_system(DATA / "failing" / "negative_pg.m").source.case.matrices
    savemat(
        tmp_path / "whole.mat",
        {"mpc": {name: each.values for name, each in matrices.items()}},
        do_compression=True,
    )
    data = (tmp_path / "whole.mat").read_bytes()
    for length in range(0, len(data) - 8, 7):
        (tmp_path / "cut.mat").write_bytes(data[:length])
        assert not loads(tmp_path / "cut.mat")
