"""The public Python API. It needs no Hydra configuration and no MLflow store. See docs/api.md."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.evaluation.verification import Verification, verify
from tep_runner.experiment.comparing import stored_runs
from tep_runner.forks import MAX_WORKERS
from tep_runner.formats.plans import plan_columns, plan_rows
from tep_runner.formats.systems import SystemSettings, bundled_systems
from tep_runner.formats.typed_plans import plan_from_rows, read_plan
from tep_runner.planning.alternatives import MAX_ALTERNATIVES, Alternatives
from tep_runner.planning.posing import make_problem
from tep_runner.planning.presets import named_algorithm
from tep_runner.planning.result import Status
from tep_runner.planning.solve import Solver
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import System
from tep_runner.problem.upgrades import UpgradeSettings
from tep_runner.search.budget import Stop
from tep_runner.search.iterations import ITERATION_COLUMNS, iteration_rows
from tep_runner.search.search import Search as Search  # public, like Algorithm and Plan
from tep_runner.study import comparison
from tep_runner.study.alternatives import alternatives_table
from tep_runner.study.checking import PlanCheck, plan_check
from tep_runner.study.exports import export_network
from tep_runner.study.files import write_study
from tep_runner.study.flows import flows_of
from tep_runner.study.study import Findings, study
from tep_runner.study.tables import Table, shunts_table, with_years


@dataclass(frozen=True, eq=False)
class Solution:
    """The fields of result.json, and the rows of plan.csv. `cost` is None if no plan was found."""

    status: Status
    reason: str
    feasible: bool
    cost: float | None
    lower_bound: float | None
    lp_count: int
    seconds: float
    plan: pd.DataFrame
    nearest_miss: str | None = None
    steps: int = 0
    unverified_plan: pd.DataFrame | None = None
    investment_cost: float | None = None
    operating_cost: float | None = None
    alternatives: pd.DataFrame | None = None
    shunts: pd.DataFrame | None = None
    iterations: pd.DataFrame | None = None
    unserved_mwh: float | None = None
    curtailed_mwh: float | None = None
    co2_t: float | None = None


@dataclass(frozen=True, eq=False)
class Study:
    """The tables of docs/study.md. `shedding` is empty for a feasible plan."""

    feasible: bool
    reasons: pd.DataFrame
    flows: pd.DataFrame
    dispatch: pd.DataFrame
    shedding: pd.DataFrame
    dispatch_rule: str
    headroom_percent: float | None  # a lower bound if it is among the omissions; None if the plan fails
    headroom_limit: str | None  # where it fails beyond that
    omissions: list[str]
    _findings: Findings = field(repr=False)
    voltages: pd.DataFrame | None = None  # in AC
    energy: pd.DataFrame | None = None  # with storage, plants, lost load or emissions
    charge: pd.DataFrame | None = None  # with storage
    benefits: pd.DataFrame | None = None  # with the total objective
    skipped: pd.DataFrame | None = None  # if some corridors' outages were not checked
    outlook: pd.DataFrame = field(default_factory=pd.DataFrame)
    need: pd.DataFrame = field(default_factory=pd.DataFrame)
    violations: pd.DataFrame = field(default_factory=pd.DataFrame)
    islanded: pd.DataFrame = field(default_factory=pd.DataFrame)
    assumptions: pd.DataFrame = field(default_factory=pd.DataFrame)

    def write(self, folder: str | PathLike[str]) -> None:
        """The tables as CSV files, study.html, study.xlsx and, with coordinates, network.geojson."""
        problem = self._findings.problem
        write_study(self._findings, Path(folder), f"{problem.system.name} {problem.mode.name}", [])

    def export(self, path: str | PathLike[str]) -> None:
        """The expanded network with the study's dispatch: for PyPSA as .nc, or for pandapower as .json."""
        export_network(self._findings.flows, Path(path))


@dataclass(frozen=True, eq=False)
class Comparison:
    """The tables of docs/futures.md, each under the name of its file."""

    compare: pd.DataFrame
    common: pd.DataFrame
    regret: pd.DataFrame
    cases: pd.DataFrame
    _comparison: comparison.Comparison = field(repr=False)

    def write(self, folder: str | PathLike[str]) -> None:
        """The tables as CSV files, compare.html and compare.xlsx."""
        self._comparison.write(Path(folder))


PlanSource: TypeAlias = Solution | pd.DataFrame | str | PathLike[str]


def load_system(
    source: str | PathLike[str] | Mapping[str, pd.DataFrame] | object,
    *,
    dispatch: str | None = None,
    max_new: int | None = None,
    scale: float = 1.0,
    candidates: str | None = None,
    inactive_candidates: bool = False,
    columns: Mapping[str, str] | None = None,
    cost_unit: float | None = None,
    years: float = 1.0,
    draws: int | None = None,
    load_spread: float = 0.0,
    generation_spread: float = 0.0,
    draw_seed: int = 0,
    row_hours: float = 1.0,
    tables: str | PathLike[str] | Mapping[str, pd.DataFrame] | None = None,
    contingencies: str | PathLike[str] | None = None,
    upgrades: Sequence[str] | None = None,
    upgrade_options: Mapping[str, float] | None = None,
    cycle_hours: float = 24.0,
    all_snapshots: bool = False,
    load_scale: float = 1.0,
) -> System:
    """A bundled system by name, a path, data frames by table, or a PyPSA or pandapower network.

    `upgrade_options` takes the numbers of the upgrades, as in `{"series_cost": 0.2}`.
    """
    is_stored = isinstance(source, str | PathLike) or source is None
    where = {"name" if source in bundled_systems() else "path": str(source)} if is_stored else {}
    options = {
        "dispatch": dispatch,
        "max_new": max_new,
        "scale": scale,
        "load_scale": load_scale,
        "candidates": candidates,
    }
    for_files = {
        "inactive_candidates": inactive_candidates,
        "columns": dict(columns) if isinstance(columns, Mapping) else columns,
        "row_hours": row_hours,
        "cycle_hours": cycle_hours,
        "all_snapshots": all_snapshots,
    }
    for_costs = {"cost_unit": cost_unit, "years": years}
    for_draws = {
        "draws": draws,
        "load_spread": load_spread,
        "generation_spread": generation_spread,
        "draw_seed": draw_seed,
    }
    frames = tables if isinstance(tables, Mapping) else None
    numbers = _keys("upgrade_options", upgrade_options)
    UpgradeSettings.parse(numbers, "upgrade_options")
    to_build = {
        **numbers,
        "upgrades": upgrades,
        "contingencies": None if contingencies is None else str(contingencies),
        "tables": None if tables is None else str(tables) * (frames is None),
    }
    settings = SystemSettings.parse({**where, **options, **for_files, **for_costs, **for_draws, **to_build})
    return settings.load(None if is_stored else source, frames)


def solve(
    system: System,
    mode: str = "static",
    algo: str | Algorithm = "anneal",
    *,
    seed: int = 0,
    stop: Mapping[str, float] | None = None,
    start: PlanSource | None = None,
    mode_options: Mapping[str, Any] | None = None,
    algo_options: Mapping[str, Any] | None = None,
    alternatives: int | None = None,
    workers: int = 1,
) -> Solution:
    """Search for a plan. The mappings take the `stop.*`, `mode.*` and `algo.*` keys without their prefix."""
    if seed < 0:
        raise InputError(f"seed={seed}: must be an integer from 0")
    if alternatives is not None and alternatives not in range(1, MAX_ALTERNATIVES + 1):
        raise InputError(f"alternatives={alternatives!r}: must be an integer from 1 to {MAX_ALTERNATIVES}")
    algorithm = _algorithm(algo, _keys("algo_options", algo_options))
    rules = Stop.parse(_keys("stop", stop), "stop")
    problem = _problem(system, mode, mode_options)
    result = Solver(problem, algorithm, workers=_workers(workers)).solve(
        seed, rules, start=None if start is None else _plan(problem, start)
    )
    tables: dict[str, Any] = {"plan": _frame(problem, result.plan or problem.empty_plan())}
    if result.unverified_plan is not None:
        tables["unverified_plan"] = _frame(problem, result.unverified_plan)
    if alternatives is not None and result.plan is not None and result.status != "interrupted":
        search = Alternatives(result, seed, rules)
        with suppress(KeyboardInterrupt):
            search.extend_to(alternatives)
        tables["alternatives"] = _table_frame(alternatives_table(problem, search.found))
    if result.shunt_mvar is not None:
        tables["shunts"] = _table_frame(shunts_table(problem, result.shunt_mvar))
    if result.construction:
        table = Table(list(ITERATION_COLUMNS), iteration_rows(problem, result.construction))
        frame = _table_frame(with_years(problem, table))
        tables["iterations"] = frame.astype({"stage": "Int64", "corridor": "Int64"})
    figures = {name: value for name, value in result.summary().items() if name in Solution.__annotations__}
    return Solution(**figures, **tables)


def check_plan(
    system: System,
    plan: PlanSource | None,
    mode: str = "static",
    *,
    mode_options: Mapping[str, Any] | None = None,
    workers: int = 1,
) -> PlanCheck:
    """Judge a plan, given as a file, a data frame with the same columns or a Solution, in every state.

    None stands for the network as it is.
    """
    problem, checked = _verified(system, plan, mode, mode_options, workers)
    return plan_check(problem, checked, flows_of(problem, checked))


def study_plan(
    system: System,
    plan: PlanSource | None,
    mode: str = "static",
    *,
    mode_options: Mapping[str, Any] | None = None,
    seconds: float | None = None,
    workers: int = 1,
) -> Study:
    """Explain a plan, feasible or not. With `seconds`, it leaves out what it has no time for, and says so."""
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise InputError(f"seconds={seconds!r}: must be a positive number")
    findings = study(*_verified(system, plan, mode, mode_options, workers), seconds, workers=workers)
    tables, headroom = {"shedding": findings.failures.table()} | findings.tables(), findings.headroom
    return Study(
        feasible=findings.checked.feasible,
        dispatch_rule=findings.dispatch_rule,
        headroom_percent=100 * headroom.served if headroom and headroom.text() else None,
        headroom_limit=None if headroom is None else headroom.where,
        omissions=findings.omissions,
        _findings=findings,
        **{name: _table_frame(table) for name, table in tables.items()},
    )


def compare(
    folders: str | PathLike[str] | Iterable[str | PathLike[str]], out: str | PathLike[str] | None = None
) -> Comparison:
    """Try each run's plan, and building nothing, on each run's system and mode. A folder may be a sweep."""
    paths = [folders] if isinstance(folders, str | PathLike) else folders
    found = comparison.compared(stored_runs(map(Path, paths)))
    if out is not None:
        found.write(Path(out))
    return Comparison(
        **{name: _table_frame(table) for name, table in found.tables().items()}, _comparison=found
    )


def _verified(
    system: System, plan: PlanSource | None, mode: str, options: Mapping[str, Any] | None, workers: int
) -> tuple[Problem, Verification]:
    is_as_it_is = plan is None and isinstance(system, System)
    problem = _problem(system.without_commitments() if is_as_it_is else system, mode, options)
    return problem, verify(
        problem, problem.empty_plan() if plan is None else _plan(problem, plan), workers=_workers(workers)
    )


def _workers(count: int) -> int:
    if not isinstance(count, Integral) or not 1 <= count <= MAX_WORKERS:
        raise InputError(f"workers={count!r}: must be an integer from 1 to {MAX_WORKERS}")
    return int(count)


def _table_frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame(list(table.rows), columns=table.columns)


def _problem(system: System, mode: str, options: Mapping[str, Any] | None) -> Problem:
    if not isinstance(system, System):
        raise InputError(f"system={system!r}: pass what load_system returns")
    return make_problem(system, Mode.parse(_keys("mode_options", options) | {"name": mode}, "mode"))


def _frame(problem: Problem, plan: Plan) -> pd.DataFrame:
    frame = pd.DataFrame(plan_rows(problem, plan), columns=plan_columns(problem))
    return frame.astype({"corridor": "Int64"}) if "project" in frame else frame


def _keys(argument: str, options: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(options, Mapping | None):
        raise InputError(f"{argument}={options!r}: pass a dictionary of keys and values")
    return dict(options or {})


def _plan(problem: Problem, source: PlanSource) -> Plan:
    if isinstance(source, Solution):
        source = source.plan
    if not isinstance(source, pd.DataFrame | str | PathLike):
        raise InputError(f"a plan is a file, a data frame or a Solution, not a {type(source).__name__}")
    if isinstance(source, pd.DataFrame):
        return plan_from_rows(
            problem, "the plan", list(source), source.astype(object).fillna("").to_numpy().tolist()
        )
    return read_plan(problem, Path(source))


def _algorithm(name: str | Algorithm, options: dict[str, Any]) -> Algorithm:
    if isinstance(name, Algorithm):
        given = {key: getattr(name, key) for key in name.model_fields_set}
        return name.parse(given | options, "algo") if options else name
    return named_algorithm(name, options)
