"""Tables as planners type them."""

import pytest
from openpyxl import Workbook

from tep_runner import InputError, load_system
from tep_runner.formats.tables.writer import data_hash
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

BUSES = "bus,load_mw,capacity_mw\nA,0,200\nB,150,0\n"
CORRIDORS = "from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new\nA,B,0.2,1,100,20,3\n"
HEADER = CORRIDORS.splitlines()[0]
STAGED = "bus,{},load_mw,capacity_mw\nA,2030,0,200\nB,2030,150,0\nA,2032,0,300\nB,2032,250,0\n"


@pytest.fixture
def load(tmp_path_factory):
    def loaded(columns=None, **tables):
        folder = tmp_path_factory.mktemp("system")
        for name, text in ({"buses": BUSES, "corridors": CORRIDORS} | tables).items():
            if text is not None:
                (folder / f"{name}.csv").write_text(text)
        return load_system(folder, columns=columns)

    return loaded


SAME = {
    "spanish": {
        "buses": None,
        "corridors": None,
        "Nodos": "Nodo;Demanda [MW];Generación máx.\nA;;200\nB;150;-\n",
        "Líneas": "Desde;Hasta;Reactancia;n0;Capacidad (MVA);Costo (MUSD);nmax\nA;B;0,2;1;100;20;3\n",
    },
    "kW and GW": {"buses": "bus,load_kw,Capacity in GW\nA,0,0.2\nB,150000,0\n"},
    "per unit": {"buses": "bus,Pd (p.u.),Pmax (pu on 1000 MVA)\nA,0,0.2\nB,1.5,0\n"},
    "units row": {"corridors": "from,to,x,n0,limit,cost,nmax\n,,%,-,kW,M$,\nA,B,20,1,100000,20,3\n"},
    "another base": {
        "corridors": HEADER.replace("reactance_pu", "X (pu 1000 MVA base)") + "\nA,B,2,1,100,20,3\n"
    },
    "ohms": {"corridors": HEADER.replace("reactance_pu", "X (Ω)") + ",kV\nA,B,80,1,100,20,3,200\n"},
    "ohms by the buses' voltage": {
        "buses": "bus,load_mw,capacity_mw,Voltage (kV)\nA,0,200,200\nB,150,0,200\n",
        "corridors": HEADER.replace("reactance_pu", "x_ohm") + "\nA,B,80,1,100,20,3\n",
    },
    "units in cells": {"corridors": HEADER + "\nA,B,20%,1,0.1 GW,US$ 20,3\n"},
    "totals": {"buses": BUSES + ",150,200\n", "corridors": CORRIDORS + "TOTAL,,,1,,20,3\n"},
    "our name beats a synonym": {
        "buses": "name,bus,demand,load_mw,capacity_mw,year\nx,A,9,0,200,1990\ny,B,9,150,0,2005\n"
    },
    "reactive load": {"buses": "bus,Load (Mvar),Load (MW),capacity_mw\nA,7,0,200\nB,7,150,0\n"},
    "mapped": {
        "buses": None,
        "Sites": "站点,Peak (2030),Own (kW)\nA,0,200000\nB,150,0\n",
        "columns": "站点=bus; Peak=load_mw; own=capacity_mw; sites=buses",
    },
    "units above": {"buses": ",in kW,kW\nbus,load,capacity\nA,0,200000\nB,150000,0\n"},
    "rating A": {"corridors": HEADER.replace("rating_mw", "Rating A") + ",kV\nA,B,0.2,1,100,20,3,230\n"},
    "worded totals and notes": {"buses": BUSES + "Total del sistema,150,200\nSource: a survey\n"},
    "a legend, and words under a synonym": {
        "units": "quantity,unit\nload,MW\n",
        "buses": "bus,load_mw,capacity_mw,period\nA,0,200,peak\nB,150,0,peak\n",
    },
    "an optional column in a unit that does not fit": {
        "corridors": f"{HEADER},Emergency (%)\nA,B,0.2,1,100,20,3,120\n"
    },
    "stacked": {"buses": None, "corridors": None, "grid": f"Buses\n{BUSES}\nThe lines\n{CORRIDORS}"},
    "side by side": {
        "buses": None,
        "corridors": None,
        "grid": f"bus,load_mw,capacity_mw,,{HEADER}\nA,0,200,,A,B,0.2,1,100,20,3\nB,150,0\n",
    },
}


@pytest.mark.parametrize("way", SAME)
def test_same_system_as_the_clean_tables(load, way):
    assert data_hash(load(**SAME[way])) == data_hash(load())


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"corridors": CORRIDORS.replace("reactance_pu", "X (ohm)")}, "'ohm' needs a voltage"),
        ({"corridors": CORRIDORS.replace("cost", "Cost (M$/km)")}, "is per length"),
        ({"corridors": CORRIDORS.replace("20,3", "$20M,3") + "A,B,0.2,1,100,$500k,3\n"}, "mixes units"),
        ({"corridors": CORRIDORS.replace("20,3", "$20,3") + "A,B,0.2,1,100,€5,3\n"}, "mixes units"),
        ({"buses": BUSES.replace("load_mw", "Load (MWh)")}, "'MWh' is no unit"),
        ({"buses": BUSES.replace("\nA", "\n,kW,kW\nA")}, "is in mw by its heading, and in 'kW' beside"),
        (
            {"buses": "bus,Demand,Carga,capacity_mw\nA,0,0,200\nB,150,1,0\n"},
            "appears twice, as 'Demand' and 'Carga'",
        ),
        ({"buses": None, "nodes": BUSES, "barras": BUSES}, "each look like the buses table"),
        ({"corridors": f"{HEADER},in_service\nA,B,0.2,1,100,20,3,maybe\n"}, "neither 1 .yes. nor 0"),
        ({"corridors": f"{HEADER},min_new\nA,B,0.2,1,100,20,3,4\n"}, "is above max_new"),
        ({"buses": STAGED.format("year")}, r"stage 2 \(2032\) has no discount_factor"),
        ({"buses": STAGED.format("year"), "stages": "year,rate\n2030,8\n2032,8\n"}, "write 0.1 or 10%"),
        ({"buses": STAGED.format("year"), "stages": "year,rate\n2030,.1\n2033,.1\n"}, "nor one of the years"),
        ({"generators": "generator,bus,capacity_mw\nG,A,5\nG,A,6\n"}, "'G' repeats row 2"),
        (
            {"generators": "generator,bus,capacity_mw,stage\nG,A,5,2\n"},
            "that the buses and scenarios tables lack",
        ),
        ({"corridors": CORRIDORS.replace("cost", "Cost ($/100km)")}, "multiply it out"),
        ({"corridors": CORRIDORS.replace("cost", "Cost (M$)").replace("20,3", "500k,3")}, "mixes units"),
        ({"corridors": CORRIDORS.replace("20,3", ",3")}, "is no cost"),
        (
            {"buses": None, "corridors": f"{CORRIDORS}\n{BUSES}\n{CORRIDORS}"},
            "rows 1 and 8: each heads a corridors",
        ),
        (
            {"buses": "bus,load_mw,capacity_mw,year,year\nA,0,200,1990,1\nB,150,0,2005,2\n"},
            "year appears twice",
        ),
        ({"columns": {"Peak": "lod"}}, "is mapped to 'lod'"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(**tables)


def test_one_refusal_lists_all_that_is_found_and_needed(load):
    with pytest.raises(InputError) as raised:
        load(buses="bus,lod_mw\nA,0\n", corridors=None, wires="p,q\n1,2\n")
    for expected in (
        "no column load_mw, dispatch_mw or capacity_mw",
        "did you mean load_mw?",
        "'wires'",
        "max_new",
    ):
        assert expected in str(raised.value)


def test_every_unread_column_and_file_is_named_once(load, caplog):
    system = load(
        corridors=f"{HEADER},status,,owner\nA,B,0.2,1,100,20,3,0,x,y\n",
        generatrs="a,b\n",
        columns={"owner": "ignore"},
    )
    for said in (
        "'status' (did you mean in_service?)",
        "column 9, which has no",
        "'generatrs' (did you mean generators?)",
    ):
        assert caplog.text.count(said) == 1
    assert "owner" not in caplog.text and len(system.unmodelled) == 3


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"buses": "Loads in kW\n" + BUSES}, "row 1: a unit or base above the header is not applied"),
        ({"buses": None, "corridors": f"p,q\n1,2\n\n{CORRIDORS}\n{BUSES}"}, "row 1, 2: has cells outside"),
        ({"corridors": f"{CORRIDORS}\n{BUSES}"}, "not read: 'corridors.csv (buses)'"),
    ],
)
def test_what_lies_outside_the_tables_is_named(load, caplog, tables, said):
    load(**tables)
    assert said in caplog.text


def test_a_bus_may_be_called_total(load):
    assert load(buses=BUSES.replace("B", "Total"), corridors=CORRIDORS.replace("B", "Total")).buses == (
        "A",
        "Total",
    )


@pytest.mark.parametrize("stages", ["Ano,Taxa (%)\n2032,\n2030,25\n", "stage,rate\n2030,25%\n2032,0.25\n"])
@pytest.mark.parametrize("heading", ["stage", "Year"])
def test_years_with_a_discount_rate(load, stages, heading):
    system = load(
        buses=STAGED.format(heading),
        stages=stages,
        corridors=f"{HEADER},earliest_stage\nA,B,0.2,1,100,20,3,2031\n",
    )
    assert system.discount_factors == pytest.approx(
        (1, 0.64)
    ) and system.corridors.earliest_stage.tolist() == [2]
    assert [period.load_mw[1] for period in system.periods] == [150, 250]


def test_rising_factors_draw_a_warning(load, caplog):
    load(buses=STAGED.format("stage"), stages="year,discount_factor\n2030,1\n2032,1.2\n")
    assert "the discount factors rise" in caplog.text


def test_generators_add_to_the_buses_in_their_stages(load):
    generators = "name,bus,capacity_mw,stage\nW,B,10,\nS,B,20,2030\nS,B,40,2032\nTotal,,70,\n"
    system = load(buses=STAGED.format("stage"), stages="year,rate\n2030,0\n2032,0\n", generators=generators)
    problem = Problem(system.scaled(2), Mode(name="multistage_resched"))
    assert problem.injections.intact_generation_mw[:, 1].tolist() == [60, 100]


def test_a_cell_shown_as_a_percentage_is_not_divided_twice(tmp_path):
    book = Workbook()
    for row in [*BUSES.splitlines(), "", HEADER.replace("reactance_pu", "X (%)"), "A,B,,1,100,20,3"]:
        book.active.append(row.split(","))
    book.active["C6"], book.active["C6"].number_format = 0.2, "0.0%"
    book.save(tmp_path / "grid.xlsx")
    assert load_system(tmp_path / "grid.xlsx").corridors.reactance_pu.tolist() == [0.2]
