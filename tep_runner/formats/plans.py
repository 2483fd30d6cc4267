"""plan.csv, as the runner writes it and as people type it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.tables.sheets import Block, block_of, read_csv
from tep_runner.formats.tables.table import Table
from tep_runner.formats.tables.vocabulary import PLAN
from tep_runner.formats.text import csv_text, write_text
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant
from tep_runner.problem.system import MAX_CIRCUITS, System


class PlanRow(NamedTuple):
    """Stage and corridor count from 1. The cost is discounted, so the rows sum to the plan's cost."""

    stage: int
    corridor: int
    from_bus: str
    to_bus: str
    added: int
    cost: float


def plan_rows(problem: Problem, plan: Plan) -> list[PlanRow]:
    buses = problem.system.buses
    return [
        PlanRow(
            stage + 1,
            corridor + 1,
            buses[problem.from_bus[corridor]],
            buses[problem.to_bus[corridor]],
            int(plan.added[stage, corridor]),
            significant(plan.added[stage, corridor] * problem.circuit_cost[stage, corridor]),
        )
        for stage, corridor in plan.additions()
    ]


def write_plan(problem: Problem, plan: Plan, path: Path) -> None:
    write_text(path, csv_text(PlanRow._fields, plan_rows(problem, plan)))


def topology_text(problem: Problem, plan: Plan) -> str:
    """The plan on one line, as in `2-6:4 3-5:1`, with ` | ` between stages."""
    return " | ".join(
        " ".join(f"{problem.system.corridor_name(int(k))}:{added[k]}" for k in np.flatnonzero(added))
        or "none"
        for added in plan.added
    )


def read_plan(problem: Problem, path: Path) -> Plan:
    """Read a plan whose rows name a corridor by number, by its buses, or both.

    A static mode counts the circuits of all stages, since it plans for the last one.
    """
    return _plan(problem, read_csv(path, {}))


def plan_from_rows(
    problem: Problem, place: str, header: Sequence[object], rows: Sequence[Sequence[object]]
) -> Plan:
    """The same from a table in memory."""
    numbered = enumerate([str(cell) for cell in row] for row in (header, *rows))
    return _plan(problem, block_of(place, numbered, "."))


def _plan(problem: Problem, block: Block) -> Plan:
    faults = Faults()
    table = Table(block, PLAN, faults, {})
    where = ["from_bus", "to_bus"] if "from_bus" in table.columns else ["corridor"]
    if not table.has_columns([*where, "added", *(["stage"] if problem.stage_count > 1 else [])]):
        faults.raise_any()

    stages = table.counts(
        "stage", 1, len(problem.system.discount_factors), None if problem.stage_count > 1 else 1
    )
    counts = table.counts("added", 0, MAX_CIRCUITS)
    added = np.zeros((problem.stage_count, problem.corridor_count), dtype=np.int64)
    for row, corridor in enumerate(_corridors(table, problem.system)):
        if corridor is None or stages[row] < 1 or counts[row] < 1:
            continue
        added[min(stages[row], problem.stage_count) - 1, corridor] += counts[row]
        total, most = added[:, corridor].sum(), problem.system.corridors.max_new[corridor]
        if total > most:
            name = problem.system.corridor_name(corridor)
            table.fault(row, "added", f"makes {total} new circuits in {name}, whose max_new is {most}")
        elif problem.options.most_built[min(stages[row], problem.stage_count) - 1, corridor] == 0:
            earliest = problem.system.corridors.earliest_stage[corridor]
            table.fault(
                row,
                "stage",
                f"is before {problem.system.corridor_name(corridor)}'s earliest_stage, {earliest}",
            )
    faults.raise_any()
    for corridor in np.flatnonzero(added.sum(axis=0) < problem.options.least_built[-1]).tolist():
        name, least = problem.system.corridor_name(corridor), problem.options.least_built[-1, corridor]
        faults.add(
            table.place,
            f"builds {added[:, corridor].sum()} in corridor "
            f"{corridor + 1} ({name}), whose min_new is {least}",
        )
    faults.raise_any()
    return Plan(added)


def _corridors(table: Table, system: System) -> list[int | None]:
    """Each row's corridor, or None once its fault is recorded."""
    given = table.labels("corridor", required="from_bus" not in table.columns)
    numbers = table.counts("corridor", 1, len(system.corridors), empty=1).tolist()
    pairs = zip(table.labels("from_bus"), table.labels("to_bus"), strict=True)
    found: list[int | None] = []
    for row, (start, end) in enumerate(pairs):
        between = system.corridors_between(start, end)
        name = quoted(f"{start}-{end}")
        if given[row]:
            options = [numbers[row] - 1] if numbers[row] > 0 else []
            if options and start and end and options[0] not in between:
                table.fault(row, "corridor", f"is {system.corridor_name(options[0])}, not {name}")
        else:
            options = [k for k in between if system.corridors.max_new[k] > 0] or between[:1]
            if start and end and not options:
                table.fault(row, "to_bus", f"{system.name} has no corridor {name}")
            elif len(options) > 1:
                listed = " and ".join(str(k + 1) for k in options)
                table.fault(row, "to_bus", f"{name} fits corridors {listed}; name one in a column corridor")
        found.append(options[0] if len(options) == 1 else None)
    return found
