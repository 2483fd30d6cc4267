"""Plans against futures: each run's plan, and building nothing, tried on each run's problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tep_runner import __version__
from tep_runner.evaluation.verification import verify
from tep_runner.formats.plans import corridor_cells, naming_cells, naming_columns
from tep_runner.formats.text import csv_text, write_bytes, write_text
from tep_runner.problem.actions import needs_words, short_name
from tep_runner.problem.errors import InputError
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.rules import offenders
from tep_runner.problem.scales import amount_text, significant
from tep_runner.study.page.template import page_text, table_data
from tep_runner.study.tables import Cell, Table, money_unit, tidy, with_years
from tep_runner.study.workbook import workbook_file

NOTHING = "none"  # the plan that builds nothing
PAGE = "compare.html"


class Run(NamedTuple):
    name: str  # its folder
    problem: Problem  # one object for all runs that solved the same
    plan: Plan | None
    settings: str  # those in which it differs from other runs
    is_case: bool = True  # a plan that was typed has no future of its own


class Outcome(NamedTuple):
    feasible: bool
    load_shed_mw: float | None = None
    cost: float | None = None
    fails_at: str | None = None


@dataclass(frozen=True)
class Comparison:
    runs: list[Run]
    outcomes: dict[tuple[str, str], Outcome]  # by plan and case
    typed: list[Run]

    @property
    def plans(self) -> list[str]:
        return list(dict.fromkeys(plan for plan, _ in self.outcomes))

    def regret(self, plan: str, case: str) -> float | None:
        """The cost above that of the cheapest plan that is feasible in the case; None if this one is not."""
        costs = {
            name: each.cost or 0.0
            for (name, where), each in self.outcomes.items()
            if where == case and each.feasible
        }
        return tidy(costs[plan] - min(costs.values()), 1e-9 * abs(costs[plan])) if plan in costs else None

    def tables(self) -> dict[str, Table]:
        """By the names of their files."""
        regrets = {key: self.regret(*key) for key in self.outcomes}
        rows = [[*key, *each[:3], regrets[key], each.fails_at] for key, each in self.outcomes.items()]
        return {
            "regret": self._ranking(regrets),
            "compare": Table(
                ["plan", "case", "feasible", "load_shed_mw", "cost", "regret", "fails_at"], rows
            ),
            "common": _common(
                [run for run in (*self.runs, *self.typed) if run.plan is not None] or self.runs
            ),
            "cases": Table(
                ["case", "mode", "settings"],
                [[run.name, run.problem.mode.name, run.settings] for run in self.runs],
            ),
        }

    def _ranking(self, regrets: dict[tuple[str, str], float | None]) -> Table:
        """Those that fail in the fewest cases first, and among them by their worst regret."""
        rows = []
        for plan in self.plans:
            known = [each for run in self.runs if (each := regrets[plan, run.name]) is not None]
            rows.append(
                (
                    plan,
                    len(self.runs) - len(known),
                    max(known, default=None),
                    tidy(float(np.mean(known))) if known else None,
                )
            )
        rows.sort(key=lambda row: (row[1], row[2] or 0.0, row[3] or 0.0))
        return Table(["plan", "cases_failed", "worst_regret", "mean_regret"], rows)

    def write(self, folder: Path) -> None:
        tables, money = self.tables(), money_unit(self.runs[0].problem)
        for name, table in tables.items():
            write_text(folder / f"{name}.csv", csv_text(*table))
        write_bytes(folder / "compare.xlsx", workbook_file(tables, money))
        write_text(
            folder / PAGE,
            page_text(
                PAGE, self._page_data(tables, money_unit(self.runs[0].problem, "")), "tables.js", "compare.js"
            ),
        )

    def _page_data(self, tables: dict[str, Table], money: str) -> dict[str, object]:
        cases, shown = (
            [run.name for run in self.runs],
            {name: table_data(name, table, money) for name, table in tables.items()},
        )
        cells = {(row["plan"], row["case"]): _matrix_cell(row) for row in tables["compare"].records()}
        rows = [[plan, *(cells[plan, case] for case in cases)] for plan, *_ in tables["regret"].rows]
        matrix = {
            "name": "matrix",
            "columns": ["plan", *["regret"] * len(cases)],
            "headings": ["plan", *cases],
        }
        return {
            "title": f"{len(self.plans) - 1} plan(s) in {len(cases)} case(s) "
            f"of {self.runs[0].problem.system.name}",
            "isFeasible": tables["regret"].rows[0][1] == 0,
            "verdict": verdict(tables["regret"]),
            "remarks": [
                "Each plan is verified in every state of each case. "
                f"Money is in {money or 'the unit of the costs'}, and discounted where a case has stages."
            ],
            "tables": [
                shown["cases"],
                matrix | {"rows": rows, "rowCount": len(rows)},
                *(shown[each] for each in ("regret", "common", "compare")),
            ],
            "version": __version__,
        }


def verdict(ranking: Table) -> str:
    (plan, failed, worst, _), *others = ranking.rows
    if failed:
        return f"No plan holds in every case. The plan {plan} fails in the fewest: {failed}."
    equals = sum(row[1:3] == (0, worst) for row in others)
    assert isinstance(worst, float)
    text = f"The plan {plan} holds in every case with the least regret: at most {amount_text(worst)}."
    return text + f" {equals} other(s) do as well." * bool(equals)


def compared(runs: list[Run], progress: Callable[[Run], None] = lambda run: None) -> Comparison:
    for run in runs[1:]:
        _check_alike(runs[0], run)
    plans = {run.name: run.plan for run in runs if run.plan is not None}
    typed, runs = [run for run in runs if not run.is_case], [run for run in runs if run.is_case]
    plans[NOTHING] = Plan(np.zeros((1, runs[0].problem.corridor_count)))
    staged = {(name, case.name): _staged(name, plan, case) for name, plan in plans.items() for case in runs}
    outcome = cache(_outcome)
    for case in runs:
        progress(case)
        for name in plans:
            outcome(case.problem, staged[name, case.name])
    problems = {run.name: run.problem for run in runs}
    return Comparison(runs, {key: outcome(problems[key[1]], plan) for key, plan in staged.items()}, typed)


def _check_alike(first: Run, other: Run) -> None:
    """An option's number must mean the same in both. Its figures may differ."""

    def options(run: Run) -> list[str]:
        system, rows = run.problem.system, run.problem.system.corridors
        return [
            system.corridor_label(k)
            if rows.is_project[k]
            else system.corridor_name(k) + f", replacing row {old + 1}" * (old >= 0)
            for k, old in enumerate(rows.replaces.tolist())
        ]

    one, two = options(first), options(other)
    if one != two:
        at = next((at for at, pair in enumerate(zip(one, two, strict=False)) if pair[0] != pair[1]), None)
        cause = (
            f"they have {len(one)} and {len(two)} corridors and projects"
            if at is None
            else f"row {at + 1} is {one[at]} in one and {two[at]} in the other"
        )
        raise InputError(f"{first.name} and {other.name} are not on one set of corridors: {cause}")


def _staged(name: str, plan: Plan, case: Run) -> Plan:
    """A static case takes all of a plan at once, and a static plan is built in a case's first stage."""
    count, own = case.problem.stage_count, len(plan.added)
    if 1 not in (count, own) and count != own:
        raise InputError(
            f"{name} has {own} stages and {case.name} has {count}, so that plan cannot be tried there"
        )
    return Plan(plan.added.sum(axis=0) if count == 1 else np.pad(plan.added, ((0, count - own), (0, 0))))


def _outcome(problem: Problem, plan: Plan) -> Outcome:
    options, system = problem.options, problem.system
    for stage, option in np.argwhere(plan.built > options.most_built).tolist():
        when = f" in {system.stage_name(stage)}" * (problem.stage_count > 1)
        most = options.most_built[stage, option]
        return Outcome(
            False, fails_at=f"this case allows {most or 'none'} of {system.corridor_label(option)}{when}"
        )
    for _, option in np.argwhere(offenders(options.rules, plan.built)).tolist():
        rule = "this case's rules of projects and replacements"
        return Outcome(False, fails_at=f"{system.corridor_label(option)} breaks {rule}")
    checked = verify(problem, plan)
    cost = significant(checked.cost) if checked.feasible or not problem.mode.counts_operation else None
    causes = {
        problem.describe(checked.worst_state): checked.failing_count > 0,
        f"it invests {' and '.join(checked.broken_budgets)}": bool(checked.broken_budgets),
        "it lacks what this case must build": not options.allows(plan),
    }
    fails_at = "; ".join(cause for cause, applies in causes.items() if applies)
    return Outcome(checked.feasible, tidy(checked.load_shed_mw, problem.noise_mw), cost, fails_at or None)


def _common(runs: list[Run]) -> Table:
    """What each plan adds in each stage. `all` is what every plan has built by then."""
    widest = max(runs, key=lambda run: run.problem.stage_count)
    problem, system, names = widest.problem, widest.problem.system, naming_columns(widest.problem.system)
    plans = {run.name: _staged(run.name, run.plan, widest) for run in runs if run.plan is not None}
    built = np.array([plan.built for plan in plans.values()] or [problem.empty_plan().built])
    added = np.array([*(plan.added for plan in plans.values()), Plan.from_built(built.min(axis=0)).added])
    rows: list[list[Cell]] = [
        [
            stage + 1,
            *corridor_cells(system, k),
            *naming_cells(system, k, names),
            short_name(system, k),
            *added[:, stage, k].tolist(),
        ]
        for stage, k in np.argwhere(added.any(axis=0)).tolist()
    ]
    columns = ["stage", "corridor", "from_bus", "to_bus", *names, "option"]
    heads = [f"plan {name}" if name in (*columns, "all", "year") else name for name in plans]
    return with_years(problem, Table([*columns, *heads, "all"], rows).without(option=not needs_words(system)))


def _matrix_cell(row: dict[str, Cell]) -> Cell:
    shed_mw = row["load_shed_mw"]
    if row["feasible"]:
        return row["regret"]
    return f"fails: sheds {shed_mw:,.4g} MW" if shed_mw else "fails: not allowed"
