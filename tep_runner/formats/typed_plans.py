"""Reading a plan: plan.csv, or what people type in its place."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.tables.sheets import Block, block_of, read_csv
from tep_runner.formats.tables.stages import Calendar
from tep_runner.formats.tables.table import Table
from tep_runner.formats.tables.vocabulary import PLAN
from tep_runner.problem.arrays import NONE, Ints
from tep_runner.problem.corridors import PROJECT
from tep_runner.problem.errors import did_you_mean, first_few
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.rules import offenders, others_in
from tep_runner.problem.system import MAX_CIRCUITS, System


def read_plan(problem: Problem, path: Path) -> Plan:
    """Read a plan whose rows name a corridor by number, by name or by its buses, or else a project.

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
    faults, system = Faults(), problem.system
    if block.rows and all(len(cells) == 1 for _, cells in block.rows):  # a header needs two columns
        block = block._replace(
            rows=[(number, [*cells, "" if at else "note"]) for at, (number, cells) in enumerate(block.rows)]
        )
    table = Table(block, PLAN, faults, {})
    is_of_projects = "project" in table.columns and not table.columns.keys() & {
        "from_bus",
        "corridor",
        "name",
    }
    where = ["from_bus", "to_bus"] if "from_bus" in table.columns else ["corridor or name"]
    needed = [] if is_of_projects else [*where, "added"]
    by_year = "year" in table.columns and "stage" not in table.columns and bool(system.stage_of_year)
    if not table.has_columns(needed + ["stage"] * (problem.stage_count > 1 and not by_year)):
        faults.raise_any()
    stages = _stages(problem, table, "year" if by_year else "stage")
    options = _options(table, system)
    is_project = np.array(
        [each is not None and system.corridors.kind[each] == PROJECT for each in options], dtype=bool
    )
    is_implied = is_project & ~table.is_filled("added") | is_of_projects & ("added" not in table.columns)
    counts = np.where(is_implied, 1, table.counts("added", 0, MAX_CIRCUITS, skipped=is_implied))
    added, row_of = np.zeros(problem.circuit_cost.shape, dtype=np.int64), dict[int, int]()
    for row, option in enumerate(options):
        if option is not None and stages[row] >= 1 and counts[row] >= 1:
            stage, row_of[option] = min(stages[row], problem.stage_count) - 1, row
            added[stage, option] += counts[row]
            _check_range(problem, table, row, stage, option, int(added[:, option].sum()))
    faults.raise_any()
    plan = _with_whole_projects(problem, added, row_of)
    _check_rules(problem, plan, table, row_of, faults)
    faults.raise_any()
    return plan


def _stages(problem: Problem, table: Table, column: str) -> Ints:
    """From 1, and 0 where a cell is at fault. A year will do wherever a stage does."""
    system, empty = problem.system, None if problem.stage_count > 1 else 1
    if not system.stage_of_year:
        return table.counts(column, 1, len(system.discount_factors), empty)
    stages = Calendar(dict(system.stage_of_year), {}, {}).stages(table, column, empty)
    table.refuse(stages > len(system.discount_factors), column, "is after the last stage")
    if column == "stage" and problem.stage_count > 1:
        by_year = {str(year): stage for year, stage in system.stage_of_year.items()}
        dated = np.array([by_year.get(each, 0) for each in table.labels("year", required=False)])
        if ((stages == 1) & (dated == problem.stage_count)).all():  # as a static run writes its plan
            table.warn(np.arange(len(dated)) == 0, "year", "is the last stage's, but all is built in stage 1")
        else:
            table.refuse(
                (dated > 0) & (dated != stages), "year", "is not that of its stage; give one of the two"
            )
    return stages * (stages <= len(system.discount_factors))


def _check_range(problem: Problem, table: Table, row: int, stage: int, option: int, total: int) -> None:
    rows, name = problem.system.corridors, problem.system.corridor_label(option)
    if total > rows.max_new[option] and rows.kind[option] == PROJECT:
        table.fault(row, "project", f"builds {name} more than once")
    elif total > rows.max_new[option]:
        table.fault(
            row, "added", f"makes {total} new circuits in {name}, whose max_new is {rows.max_new[option]}"
        )
    elif rows.replaces[option] != NONE and total > (existing := rows.existing[rows.replaces[option]]):
        table.fault(row, "added", f"replaces {total} circuits by {name}, of {existing} that exist")
    elif problem.options.most_built[stage, option] == 0:
        earliest = f"{name}'s earliest_stage, {rows.earliest_stage[option]}"
        of_project = f"the earliest stage for all of project {rows.project[option]}"
        if (allowed := problem.options.most_built[:, option] > 0).any():
            of_project += f", {problem.system.stage_name(int(allowed.argmax()))}"
        table.fault(
            row,
            "stage" if "stage" in table.columns else "year",
            f"is before {of_project if rows.project[option] else earliest}",
        )


def _with_whole_projects(problem: Problem, added: Ints, row_of: dict[int, int]) -> Plan:
    """The parts of a project that a plan does not list come with the first one that it does."""
    rules = problem.options.rules
    for option in [option for option in row_of if rules.project[option] != NONE]:
        for other in others_in(rules.next_in_project, option):
            if other not in row_of:
                added[added[:, option].argmax(), other], row_of[other] = rules.size[other], row_of[option]
    return Plan(added)


def _check_rules(problem: Problem, plan: Plan, table: Table, row_of: dict[int, int], faults: Faults) -> None:
    rules, rows, label = problem.options.rules, problem.system.corridors, problem.system.corridor_label
    for rule, option in np.argwhere(offenders(rules, plan.built)).tolist():
        sharing = first_few([label(each) for each in others_in(rules.next_in_pool, option) if each in row_of])
        causes = (
            f"needs all its {rules.size[option]} circuit(s) in the stage of project {rows.project[option]}",
            f"requires project {rows.requires[option]} in the same stage or before",
            f"and {sharing} "
            + (
                f"are of one group, {rows.group[option]}"
                if rows.group[option]
                else "replace more circuits than exist"
            ),
        )
        faults.add(
            f"{table.place}, row {table.row_number(row_of[option])}", f"{label(option)} {causes[rule]}"
        )
    least = problem.options.least_built
    for option in np.flatnonzero((plan.built < least).any(axis=0)).tolist():
        if rows.kind[option] == PROJECT:
            when = f" by {problem.system.stage_name(int(least[:, option].argmax()))}" * (
                problem.stage_count > 1
            )
            faults.add(table.place, f"lacks {label(option)}, which must be built{when}")
        elif rules.project[option] == NONE:
            built = f"builds {plan.built[-1, option]} in corridor {option + 1} ({label(option)})"
            faults.add(table.place, f"{built}, whose min_new is {least[-1, option]}")


def _options(table: Table, system: System) -> list[int | None]:
    """What each row builds, or None once its fault is recorded."""
    rows = system.corridors
    given, names, projects = (
        table.labels(column, required=False) for column in ("corridor", "name", "project")
    )
    names = names if rows.name.any() else [""] * len(names)  # they are then only remarks
    starts, ends = (table.labels(column, required=False) for column in ("from_bus", "to_bus"))
    is_name = np.array(
        [
            bool(rows.called(each))
            or bool(each and rows.name.any() and not re.fullmatch(r"[-+]?[\d.,\s]+", each))
            for each in given
        ],
        dtype=bool,
    )
    numbers = table.counts("corridor", 1, rows.listed_count, empty=1, skipped=is_name)
    own_row = dict(zip(rows.project[rows.is_project], np.flatnonzero(rows.is_project).tolist(), strict=True))
    found, is_doubtful = list[int | None](), np.zeros(len(given), dtype=bool)
    for row, (label, name, project, start, end) in enumerate(
        zip(given, names, projects, starts, ends, strict=True)
    ):
        if label and not is_name[row]:
            found.append(
                _confirmed(table, row, system, [numbers[row] - 1] * int(numbers[row] > 0), name, (start, end))
            )
        elif label or name:
            meant = system.corridors_meant(label) if label else _named(system, name)
            if not meant:
                cause = (
                    f"is no corridor of {system.name}{did_you_mean(label or name, filter(None, rows.name))}"
                )
                table.fault(row, "corridor" if label else "name", f"{quoted(label or name)} {cause}")
            found.append(_confirmed(table, row, system, meant, name if label else "", (start, end)))
            is_doubtful[row] = len(meant) > 1 and not (name or (start and end))
        elif project and not (start or end):
            if project not in own_row:
                table.fault(
                    row,
                    "project",
                    f"{quoted(project)} is no project of {system.name}{did_you_mean(project, own_row)}",
                )
            found.append(own_row.get(project))
        else:
            found.append(_between(table, row, system, start, end))
    table.warn(
        is_doubtful,
        "corridor",
        "is taken as a row number, though it is another row's name; use a column name",
    )
    return found


def _named(system: System, name: str) -> list[int]:
    """In the column `name`, a number is no row number."""
    return system.corridors.called(name) or ([] if name.isdigit() else system.corridors_meant(name))


def _confirmed(
    table: Table, row: int, system: System, meant: list[int], name: str, ends: tuple[str, str]
) -> int | None:
    """The first that has the row's name and buses, if it gives them. A row number comes before a name."""
    between = system.corridors_between(*ends) if all(ends) else meant
    fitting = [
        each
        for each in meant
        if each in between and system.corridors.name[each] in (name or system.corridors.name[each], "")
    ]
    if meant and not fitting:
        is_elsewhere = meant[0] not in between
        actual = system.corridor_name(meant[0]) if is_elsewhere else quoted(system.corridors.name[meant[0]])
        table.fault(row, "corridor", f"is {actual}, not {quoted('-'.join(ends) if is_elsewhere else name)}")
    return int(fitting[0]) if fitting else None


def _between(table: Table, row: int, system: System, start: str, end: str) -> int | None:
    """Buses alone mean new circuits, and never a replacement."""
    if not (start and end):
        column = "corridor" if "from_bus" not in table.columns else "to_bus" if start else "from_bus"
        table.fault(row, column if column in table.columns else next(iter(table.columns)), "is empty")
        return None
    rows, between, name = system.corridors, system.corridors_between(start, end), quoted(f"{start}-{end}")
    new = [k for k in between if rows.replaces[k] == NONE]
    options = [k for k in new if rows.max_new[k] > 0] or new[:1]
    if len(new) < len(between) and not rows.max_new[new].any():
        table.fault(
            row, "to_bus", f"no new circuit can be built in {name}; name a replacement in a column corridor"
        )
        return None
    if not options:
        table.fault(row, "to_bus", f"{system.name} has no corridor {name}")
    elif len(options) > 1:
        listed = " and ".join(str(k + 1) for k in options)
        table.fault(row, "to_bus", f"{name} fits corridors {listed}; name one in a column corridor")
    return options[0] if len(options) == 1 else None
