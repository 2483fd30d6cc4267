"""A case in MATPOWER's layout, from whatever file."""

from dataclasses import dataclass, field

from tep_runner.formats.ledger import Key
from tep_runner.problem.arrays import Floats
from tep_runner.problem.profiles import Profiles
from tep_runner.problem.storage import Storage

BUS = "bus_i type pd qd gs bs area vm va basekv zone vmax vmin".split()  # noqa: SIM905
GEN = "bus pg qg qmax qmin vg mbase status pmax pmin".split()  # noqa: SIM905
BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax".split()  # noqa: SIM905
COLUMNS = {"bus": BUS, "gen": GEN, "branch": BRANCH, "ne_branch": [*BRANCH, "construction_cost"]}
DCLINE = "f_bus t_bus br_status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1".split()  # noqa: SIM905
SWITCH = "f_bus t_bus psw qsw state thermal_rating status".split()  # noqa: SIM905
# A case loads even if these cannot be worked out. They are written back as they came.
EXTRAS = {"dcline": DCLINE, "switch": SWITCH, "gencost": ["model", "startup", "shutdown", "ncost"]}
ALL_COLUMNS = COLUMNS | EXTRAS
PV, REFERENCE, ISOLATED = 2, 3, 4  # types of bus
PIECEWISE, POLYNOMIAL = 1, 2  # models of cost


@dataclass
class Matrix:
    values: Floats
    places: list[str] = field(default_factory=list)  # of each row, for messages
    column_names: list[str] = field(default_factory=list)  # from PowerModels' %column_names% comment
    span: tuple[int, int] | None = None  # of its text from [ to ], while that still says what it holds
    # The columns that could not be worked out, each with the place and cause. They matter only if read.
    doubts: dict[int, tuple[str, str]] = field(default_factory=dict)
    # From another tool's records: each row's name there, and the columns that MATPOWER lacks.
    names: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)  # what users call corridors, and PSS/E's ids of machines
    keys: list[Key] = field(default_factory=list)
    extra: dict[str, Floats] = field(default_factory=dict)


@dataclass
class Case:
    matrices: dict[str, Matrix]  # baseMVA, those of COLUMNS, and those of EXTRAS that could be read
    # The other fields, each with its MATLAB literal if it has one.
    others: dict[str, str | None] = field(default_factory=dict)
    text: str | None = None  # of a version 2 .m file
    bus_names: list[str] | None = None  # in place of the numbers
    unmodelled: list[str] = field(default_factory=list)
    unclear: dict[str, str] = field(default_factory=dict)  # why each of the other EXTRAS could not be read
    reference_takes_surplus: bool = False  # as well as a shortfall, since the file gives it no output
    # Of another tool's network that is read with its hours. Rows name their profile in an extra column.
    profiles: Profiles | None = None
    storage: Storage | None = None
    places: dict[str, tuple[float, float]] = field(default_factory=dict)  # latitude and longitude, by bus
    original: tuple[str, object] | None = None  # the tool that a plan can go back to, and its path or object


def matrix_text(values: Floats) -> str:
    lines = (
        "".join("\t" + repr(value).removesuffix(".0") for value in row) + ";\n" for row in values.tolist()
    )
    return "[\n" + "".join(lines).replace("inf", "Inf").replace("nan", "NaN") + "]"
