"""The figures printed in Tables 3-8 of Khorasani (2015), and the problem behind each column."""

from typing import NamedTuple

from tep_runner.problem.mode import Mode


class Column(NamedTuple):
    title: str
    system: str
    mode: Mode
    dispatch: str | None = None
    thesis_cost: float | None = None  # what a run must reach for its LPs to count; None: the best known


SHEDS = "†"

GARVER_N1 = [
    Column("With rescheduling (180)", "garver6", Mode(name="static_sc_resched"), thesis_cost=180),
    Column("Without (298)", "garver6", Mode(name="static_sc"), thesis_cost=298),
]
IEEE24_READINGS = {
    reading: [Column(f"G{at}", "ieee24", mode, f"g{at}") for at in (1, 2, 3, 4)]
    for reading, mode in {
        "A": Mode(name="static_sc"),
        "B": Mode(name="static_sc", resched_after_outage=True),
    }.items()
}
SOUTH46_N1 = Column("", "south46", Mode(name="static_sc"), thesis_cost=356.086)
STATIC = [
    Column("south46, rescheduling", "south46", Mode(name="static_resched")),
    Column("south46", "south46", Mode()),
    Column("colombian93", "colombian93", Mode()),
    Column("northeast87", "northeast87", Mode()),
]
MULTISTAGE = [Column(system, system, Mode(name="multistage")) for system in ("colombian93", "northeast87")]

TABLE_3 = {"GA (Silva et al. 2005)": "2233 3286", "Thesis: hybrid": "80 50"}
TABLE_4 = {
    "HS (other authors)": "1033 1034 829 913",
    "GA (other authors)": "978 977 903 899",
    "BFDEA (other authors)": "975 974 898 882",
    "IHS (other authors)": "964 942 837 882",
    "Thesis: CHA": "949† 964† 722† 818†",
    "Thesis: hybrid": "787† 854† 589† 644†",
}
TABLE_5 = {
    "GA (other authors)": "1945090 313167 2753166 2690833",
    "BFDEA (other authors)": "1157900 737300 553500 2753166",
    "IHS (other authors)": "118280 20450 58400 220500",
    "Thesis: CHA": "42† 124† 35† 35†",
    "Thesis: hybrid": "1579† 1348† 7730† 4304†",
}
TABLE_6 = {
    "COA (other authors)": "535 n/a n/a n/a",
    "NGA (other authors)": "474 n/a n/a n/a",
    "PSO (other authors)": "432 n/a n/a n/a",
    "GA (other authors)": "361 298000 n/a n/a",
    "BFDEA (other authors)": "432 267000 n/a n/a",
    "Thesis: CHA": "376 50 n/a n/a",
    "Thesis: hybrid": "356 2539 2539 n/a",
}
TABLE_7 = {
    "Thesis: CBGA": "72.87 161.37 616.44 2662.56",
    "Thesis: STS": "72.87 154.42 567.785 2674.45",
    "Thesis: hybrid": "72.87 154.42 562 2571.78†",
}
TABLE_8 = {
    "Thesis: CBGA": "503.8 2281.11",
    "Thesis: STS": "508.035 2367.54",
    "Thesis: hybrid": "491† 2200.21",
}

TABLE_3_NOTES = ["GA: a genetic algorithm, as the thesis quotes it from Silva et al. (2005)."]
IEEE24_NOTES = [
    "Other authors: as the thesis quotes them from Verma et al. (2010) and Orfanos et al. (2012). "
    "HS and IHS are harmony search and its improved form; BFDEA joins bacteria foraging to "
    "differential evolution.",
    f"{SHEDS} The plan sheds 400 MW or more under reading A. The G3 hybrid plan also sheds 81.5 MW intact.",
    "The thesis does not give its outage list. Reading A: every outage, dispatch fixed. Reading B: every "
    "outage, and generators may move up to their capacity after it. Neither is known to be the problem "
    "behind the published rows, so no row here is claimed to beat them.",
]
TABLE_6_NOTES = [
    "Other authors: as the thesis quotes them from Fan and Cheng (2009), Qua et al. (2010), Verma et al. "
    "(2010) and Sarrafan (2014). COA is chaos optimisation, NGA a niching genetic algorithm and PSO a "
    "particle swarm. Published LP counts are for each row's own cost."
]
_UNPRINTED = "The thesis's CBGA and STS plans are not printed, so not checked."
TABLE_7_NOTES = [f"{SHEDS} The plan sheds 0.895 MW.", _UNPRINTED]
TABLE_8_NOTES = [
    f"{SHEDS} The plan sheds 0.378 MW.",
    _UNPRINTED,
    "The thesis prints the northeast87 costs in thousands; its hybrid plan, as printed, costs 2200.623.",
]
