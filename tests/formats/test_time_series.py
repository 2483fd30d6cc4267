"""Profiles as their sources write them, and tables that come in two parts or as data frames."""

import numpy as np
import pandas as pd
import pytest

from tep_runner import InputError, load_system
from tep_runner.formats.tables.writer import data_hash, write_folder
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

CORRIDORS = "from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new\nA,B,0.1,1,50,8,4\n"


def system_of(folder, name="", options=None, **tables):
    usual = {
        "buses": f'bus,load_mw,capacity_mw,profile\nA,0,9999,\nB,200,0,"{name}"\n',
        "corridors": CORRIDORS,
    }
    for table, text in (usual | tables).items():
        if text is not None:
            (folder / f"{table}.csv").write_text(text)
    return load_system(folder, **(options or {}))


def loads_mw(system):
    return [
        (period.load_mw * system.profiles.factors(np.arange(len(system.profiles)), period.profiles)).tolist()
        for period in system.periods
    ]


SOURCES = {
    "renewables.ninja": (
        "electricity",
        "# Renewables.ninja Solar PV (Point API) - 52.1, 5.2\n"
        '# Units: time in UTC, electricity in kW\n# {"params": {"lat": "52.1", "lon": 5.2}}\n'
        "time,local_time,electricity\n2019-01-01 00:00,2019-01-01 01:00,0.5\n"
        "2019-01-01 01:00,2019-01-01 02:00,0.25\n",
        "2019-01-01 01:00",
    ),
    "ENTSO-E": (
        "Actual Total Load [MW] - BZN|NL",
        '"Area","MTU","Actual Total Load [MW] - BZN|NL"\n'
        '"NL","01.01.2030 00:00 - 01.01.2030 01:00 (CET)","100"\n'
        '"NL","01.01.2030 01:00 - 01.01.2030 02:00 (CET)","50"\n',
        "01.01.2030 01:00 - 01.01.2030 02:00 (CET)",
    ),
    "EIA-930": (
        "Demand",
        "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,Demand (kW)\n"
        'X,01/01/2030,12,01/01/2030 12:00:00 PM,"100,000"\nX,01/01/2030,13,01/01/2030 1:00:00 PM,"50,000"\n',
        "01/01/2030 1:00:00 PM",
    ),
    "NSRDB": (
        "Relative Humidity",
        "Source,Location ID,Time Zone\nNSRDB,1234,-7\nYear,Month,Day,Hour,Minute,Relative Humidity\n"
        ",,,,,%\n2030,1,1,23,30,50\n2030,1,2,0,30,25\n",
        "2030-01-02 00:30",
    ),
    "date and hour": ("d_gw", "Date;Hours;d_gw\n1/1/2030;1;0,1\n1/1/2030;2;0,05\n", "1/1/2030 02:00"),
    "no time at all": ("d", "d\n0.5\n0.25\n", "2"),
    "a farm's name": ("Wind 100 MW", "hour,Wind 100 MW\n1,0.5\n2,0.25\n", "2"),
    "percent twice": ("d %", "hour,d %\n1,50%\n2,25\n", "2"),
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_source_gives_the_same_load(tmp_path, caplog, source):
    name, text, last_hour = SOURCES[source]
    system = system_of(tmp_path, name, profiles=text)
    assert loads_mw(system) == [[[0, pytest.approx(100)], [0, pytest.approx(50)]]]
    assert (system.profiles.hour[-1], system.profiles.duration.tolist()) == (last_hour, [1, 1])
    assert "time stamps" not in caplog.text
    write_folder(system, tmp_path / "again")
    assert loads_mw(load_system(tmp_path / "again")) == loads_mw(system)


@pytest.mark.parametrize(
    ("text", "row_hours", "said"),
    [
        (
            "Year,Month,Day,Hour,Minute,d\n2030,1,1,0,0,1\n2030,1,1,0,30,1\n2030,1,1,1,0,1\n",
            1,
            "30 minutes apart",
        ),
        ("day,d\n2030-01-01,1\n2030-01-02,1\n", 1, "a day or more apart"),
        ("day,d\n2030-01-01,1\n2030-01-02,1\n", 24, None),
        ("time,d\n2030-01-01T02:00,1\n2030-01-01T01:00,1\n", 1, None),
        ("time,d\n2030-01-01T01:00,1\n2030-01-01T02:00,1\n", 0.25, "60 minutes apart"),
        ("time,d\n" + "".join(f"2030-03-31 0{hour}:00,1\n" for hour in (0, 1, 3, 4, 5)), 1, None),
        (
            "time,d\n"
            + "".join(f"1.1.30 {at},1\n" for at in ("0:00", "1:00", "2:00", "2:15", "2:30", "2:45")),
            1,
            "3 of its time stamps are 15",
        ),
        ("time,d,weight\n2030-01-01 00:00,1,3\n2030-01-01 03:00,1,3\n", 1, None),
    ],
)
def test_stamps_that_are_spaced_otherwise_draw_a_warning(tmp_path, caplog, text, row_hours, said):
    system_of(tmp_path, "d", {"row_hours": row_hours}, profiles=text)
    assert (
        (said in caplog.text and "system.row_hours" in caplog.text) if said else "stamps" not in caplog.text
    )


def test_energy_is_divided_by_the_length_of_a_row(tmp_path):
    system = system_of(tmp_path, "d", {"row_hours": 0.25}, profiles="hour,d [MWh]\n1,30\n")
    assert (loads_mw(system), system.profiles.duration.tolist()) == ([[[0, 120]]], [0.25])


@pytest.mark.parametrize("stamp", ["2030-07-01 02:00", "2030-03-31 14:00", "7"])
def test_any_other_blank_hour_is_refused(tmp_path, stamp):
    with pytest.raises(InputError, match="row 3, column d: is empty"):
        system_of(tmp_path, "d", profiles=f"time,d\n2030-01-01 00:00,1\n{stamp},\n")


def test_rows_share_a_profile_in_mw_in_each_stage(tmp_path, caplog):
    system = system_of(
        tmp_path,
        buses="bus,stage,load_mw,profile\nA,1,10,d\nB,1,30,d\nA,2,50,d\nB,2,50,d\n",
        stages="stage,discount_factor\n1,1\n2,0.5\n",
        generators="generator,bus,capacity_mw,profile,stage\nold,A,100,w,\nnew,B,300,w,2\n",
        profiles="hour,d (MW),w (MW)\n1,80,60\n",
    )
    assert loads_mw(system) == [[[20, 60]], [[40, 40]]] and "the same MW in each stage" in caplog.text
    problem = Problem(system, Mode(name="multistage_resched"))
    assert problem.injections.intact_generation_mw.tolist() == [[60, 0], [15, 45]]
    write_folder(system, tmp_path / "again")
    assert data_hash(load_system(tmp_path / "again")) == data_hash(system)


def test_mw_cannot_be_shared_among_rows_of_no_size(tmp_path):
    with pytest.raises(InputError, match="add up to 0"):
        system_of(
            tmp_path,
            buses="bus,load_mw,capacity_mw,profile\nA,0,9,\nB,0,0,d\n",
            profiles="hour,d (MW)\n1,5\n",
        )


def test_drawn_factors_stay_factors_whatever_the_buses_are_called(tmp_path):
    tables = {"buses": "bus,load_mw,capacity_mw\nA,0,9\nGW,5,0\n", "corridors": CORRIDORS.replace("B", "GW")}
    system = system_of(tmp_path, options={"draws": 3, "load_spread": 0.1}, **tables)
    write_folder(system, tmp_path / "again")
    assert loads_mw(load_system(tmp_path / "again")) == loads_mw(system)
    for path in (tmp_path / "again").iterdir():  # as release 0.2 wrote them
        path.write_text(path.read_text().replace(" as factor", ""))
    assert loads_mw(load_system(tmp_path / "again")) == loads_mw(system)


@pytest.mark.parametrize(
    "names", [("lines", "candidates"), ("existing", "new_lines"), ("linhas", "linhas_novas")]
)
def test_existing_and_candidate_lines_keep_their_own_units(tmp_path, names):
    existing, candidates = (
        "from,to,X (%),rating (kW)\nA,B,10,5e4\n",
        "to,from,x,rating,cost,r\nB,A,0.2,70,25,0.01\n",
    )
    system = system_of(tmp_path, corridors=None, **dict(zip(names, (existing, candidates), strict=True)))
    lines = system.corridors
    columns = (
        lines.reactance_pu,
        lines.rating_mw,
        lines.existing,
        lines.max_new,
        system.in_ac().ac.resistance_pu,
    )
    assert np.array(columns).T.tolist() == [[0.1, 50, 1, 0, 0], [0.2, 70, 0, 1, 0.01]]


def test_either_table_of_lines_may_be_empty(tmp_path):
    header = CORRIDORS.split()[0]
    for existing, candidates in ((CORRIDORS, header), (header, CORRIDORS)):
        assert len(system_of(tmp_path, corridors=existing, candidates=candidates).corridors) == 1


def test_a_newer_draft_of_the_corridors_is_not_joined_to_them(tmp_path, caplog):
    assert (
        len(system_of(tmp_path, corridors_new=CORRIDORS).corridors) == 1
        and "not read: 'corridors_new'" in caplog.text
    )


def test_data_frames_give_what_their_files_do():
    from tep_runner.resources import SYSTEMS_DIR

    frames = {path.stem: pd.read_csv(path) for path in (SYSTEMS_DIR / "colombian93").glob("*.csv")}
    expected = data_hash(load_system("colombian93"))
    assert data_hash(load_system(frames)) == expected
    assert data_hash(load_system(frames | {"buses": frames["buses"].set_index(["stage", "bus"])})) == expected


def test_a_data_frame_s_index_may_be_the_bus_or_the_hour():
    frames = {
        "buses": pd.DataFrame(
            {"load_mw": [None, 200], "capacity_mw": [300, 0], "profile": [None, "d"]}, index=["A", "B"]
        ),
        "corridors": pd.DataFrame(
            [row.split(",") for row in CORRIDORS.split()[1:]], columns=CORRIDORS.split()[0].split(",")
        ),
        "profiles": pd.DataFrame({"d": [0.5, 0.25]}, index=pd.date_range("2030-01-01", periods=2, freq="h")),
    }
    system = load_system(frames)
    assert (loads_mw(system), system.profiles.hour[1]) == ([[[0, 100], [0, 50]]], "2030-01-01 01:00:00")
    with pytest.raises(InputError, match="the table 'corridors', row 1, column cost: 'x' is not a number"):
        load_system(frames | {"corridors": frames["corridors"].assign(cost="x")})
    for wrong in (frames["buses"], frames | {"buses": [1]}, 7):
        with pytest.raises(InputError, match="not a"):
            load_system(wrong)
