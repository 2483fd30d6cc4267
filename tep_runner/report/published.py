"""The figures printed in Tables 3-8 and chapter 7 of Khorasani (2015), and the problem behind each column."""

from typing import NamedTuple

from tep_runner.problem.mode import Mode


class Column(NamedTuple):
    title: str
    system: str
    mode: Mode
    dispatch: str | None = None
    thesis_cost: float | None = None  # what a run must reach for its LPs to count; None: the best known
    thesis_lps: int = 0  # its hybrid's

    @property
    def name(self) -> str:
        """As a sentence calls it. Empty in a table of one case."""
        return self.mode.name if self.title.startswith("With") else self.title


def _case(
    system: str, mode: str, cost: float, lps: int, dispatch: str | None = None, mark: str = ""
) -> Column:
    title = " ".join(filter(None, [system, None if "resched" in mode else dispatch, mode])) + mark
    return Column(title, system, Mode(name=mode), dispatch, cost, lps)


SHEDS = "†"

GARVER_N1 = [
    Column("With rescheduling (180)", "garver6", Mode(name="static_sc_resched"), None, 180, 80),
    Column("Without (298)", "garver6", Mode(name="static_sc"), None, 298, 50),
]
IEEE24_HYBRID_COSTS = 787, 854, 589, 644
IEEE24_READINGS = {
    reading: [
        Column(f"G{at}", "ieee24", mode, f"g{at}", None, lps)
        for at, lps in enumerate((1579, 1348, 7730, 4304), 1)
    ]
    for reading, mode in {
        "A": Mode(name="static_sc"),
        "B": Mode(name="static_sc", resched_after_outage=True),
    }.items()
}
SOUTH46_N1 = Column("", "south46", Mode(name="static_sc"), None, 356.086, 2539)
STATIC = [
    Column("south46 with rescheduling", "south46", Mode(name="static_resched")),
    Column("south46", "south46", Mode()),
    Column("colombian93", "colombian93", Mode()),
    Column("northeast87", "northeast87", Mode()),
]
MULTISTAGE = [Column(system, system, Mode(name="multistage")) for system in ("colombian93", "northeast87")]
CHAPTER_7 = [
    _case("garver6", "static", 200, 151),
    _case("garver6", "static_resched", 110, 230),
    _case("ieee24", "static", 390, 250, "g1"),
    _case("ieee24", "static", 392, 190, "g2"),
    _case("ieee24", "static", 218, 180, "g3"),
    _case("ieee24", "static", 342, 300, "g4"),
    _case("ieee24", "static_resched", 152, 260, "g1"),
    _case("ieee24", "static_sc_resched", 441, 1_593, "g1"),
    _case("south46", "static", 154.42, 5_100),
    _case("south46", "static_resched", 72.87, 3_600),
    _case("south46", "static_sc_resched", 213.156, 6_134),
    _case("colombian93", "static", 562.43, 47_100),
    _case("colombian93", "multistage", 492.176, 127_000, mark=SHEDS),
    _case("colombian93", "static_sc", 1271.02, 21_255),
    _case("colombian93", "multistage_sc", 1131.034, 28_000),
    _case("northeast87", "static", 2571.78, 221_000, mark=SHEDS),
    _case("northeast87", "multistage", 2200.623, 400_000),
    _case("northeast87", "static_sc", 3963.3, 48_000, mark="‡"),
    _case("northeast87", "multistage_sc", 3700.37, 35_000, mark="‡"),
]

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
    "Thesis: hybrid": "356 2539 n/a n/a",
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
    "behind the published rows, so none of our costs is claimed to beat theirs.",
]
TABLE_6_NOTES = [
    "Other authors: as the thesis quotes them from Fan and Cheng (2009), Qua et al. (2010), Verma et al. "
    "(2010) and Sarrafan (2014). COA is chaos optimisation, NGA a niching genetic algorithm and PSO a "
    "particle swarm. Published LP counts are for each row's own cost."
]
_UNPRINTED = "The thesis's CBGA and STS plans are not printed, so not checked."
TABLE_7_NOTES = [f"{SHEDS} The plan sheds 0.895 MW.", _UNPRINTED]
TABLE_8_NOTES = [
    f"{SHEDS} The plan sheds 0.378 MW. The cheapest known plan that sheds nothing costs 492.176.",
    _UNPRINTED,
    "The thesis prints the northeast87 costs in thousands; its hybrid plan, as printed, costs 2200.623.",
]
CHAPTER_7_NOTES = [
    f"{SHEDS} The thesis's plan sheds load. For colombian93 multistage it costs 491.02, and the cost to "
    "reach here is that of the cheapest known plan that sheds none.",
    "‡ The thesis's plan is misprinted, and does not add up to this cost.",
]

# What the printed plans cost, where a table rounds it.
_UNROUNDED = {"376": 375.941, "356": 356.086, "562": 562.43, "491": 491.019, "2200.21": 2200.623}
_COST_TABLES = (([SOUTH46_N1], TABLE_6), (STATIC, TABLE_7), (MULTISTAGE, TABLE_8))


def cost_to_beat(column: Column, algo: str) -> float:
    """The cost of the thesis's algorithm of that name, if its table has it, or else of its hybrid."""
    columns, rows = next(table for table in _COST_TABLES if column in table[0])
    row = rows.get(f"Thesis: {algo.upper()}", rows["Thesis: hybrid"])
    printed = row.split()[columns.index(column)].removesuffix(SHEDS)
    return _UNROUNDED.get(printed, float(printed))
