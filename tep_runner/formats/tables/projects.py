"""The projects table, and the projects that only other tables name."""

import logging
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from tep_runner.formats.faults import quoted
from tep_runner.formats.tables.stages import Calendar
from tep_runner.formats.tables.table import Table
from tep_runner.problem.corridors import NEVER, PROJECT, Corridors, labels_of
from tep_runner.problem.errors import InputError, did_you_mean, first_few
from tep_runner.problem.system import MAX_PROJECTS, System

log = logging.getLogger(__name__)


def with_projects(system: System, table: Table | None, calendar: Calendar, place: str) -> System:
    """With a row for each new project, after all others."""
    rows = system.corridors
    known = set(rows.project[rows.is_project])
    named = list(dict.fromkeys(filter(None, [*rows.project, *system.project_buses])))
    listed = _read(table, calendar, known, {*named}) if table else _unlisted(rows, [])
    unlisted = _unlisted(rows, [name for name in named if name not in known.union(listed.project)])
    projects = Corridors.joined([listed, unlisted])
    if (count := len(known) + len(projects)) > MAX_PROJECTS:
        raise InputError(
            f"{table.place if table else place}: {count:,} projects are past the limit of {MAX_PROJECTS:,}"
        )
    if table:
        _warn_of_slips(table, listed, unlisted, {*named}, len(system.discount_factors))
    unpriced = system.project_buses.keys() - {*rows.project[rows.cost > 0]}
    unpriced -= set(listed.project[table.is_filled("cost")]) if table else set()
    if free := [quoted(name) for name in projects.project if name in unpriced]:
        log.warning(
            "%s: no cost is given for the plants or stores of project %s, so they are free",
            table.place if table else place,
            first_few(free),
        )
    return system.with_rows(len(rows), _placed(projects, system)) if len(projects) and len(rows) else system


def _blank(names: list[str]) -> Corridors:
    zeros, ones = np.zeros(len(names), dtype=np.int64), np.ones(len(names), dtype=np.int64)
    kind = labels_of([PROJECT] * len(names))
    return Corridors(
        zeros,
        zeros,
        np.ones(len(names)),
        zeros,
        np.full(len(names), np.inf),
        np.zeros(len(names)),
        ones,
        kind=kind,
        project=labels_of(names),
    )


def _unlisted(rows: Corridors, names: list[str]) -> Corridors:
    place_of = dict(zip(rows.project[::-1], rows.place[::-1], strict=True))
    return replace(
        _blank(names), place=labels_of(place_of.get(name, f"project {quoted(name)}") for name in names)
    )


def _read(table: Table, calendar: Calendar, known: set[str], named: set[str]) -> Corridors:
    names = table.labels("project")
    projects = replace(
        _blank(names),
        cost=table.numbers("cost", empty=0),
        group=labels_of(table.labels("group", required=False)),
        requires=labels_of(table.labels("requires", required=False)),
        earliest_stage=calendar.stages(table, "earliest_stage", empty=1, or_later=True),
        latest_stage=calendar.stages_up_to(table, "latest_stage"),
        place=labels_of(table.places()),
    )
    table.refuse(projects.cost < 0, "cost", "is negative")
    table.refuse(
        projects.latest_stage < projects.earliest_stage, "latest_stage", "is before the earliest stage"
    )
    row_of, everything = dict[str, int](), known | named | set(names)
    for row, (name, required) in enumerate(zip(names, projects.requires, strict=True)):
        if name and (row_of.setdefault(name, row) != row or name in known):
            where = (
                "is a project of the system already"
                if name in known
                else f"repeats row {table.row_number(row_of[name])}"
            )
            table.fault(row, "project", f"{quoted(name)} {where}")
        if required and required not in everything:
            hint = ". Give one; that may require another" * any(map(required.count, ",;")) or did_you_mean(
                required, everything
            )
            table.fault(row, "requires", f"{quoted(required)} is no project{hint}")
    try:
        TopologicalSorter({name: [projects.requires[row]] for name, row in row_of.items()}).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        table.fault(
            row_of[circle[0]],
            "requires",
            f"goes round in a circle: {' requires '.join(map(quoted, circle[:10]))}",
        )
    return projects


def _warn_of_slips(
    table: Table, listed: Corridors, unlisted: Corridors, named: set[str], stage_count: int
) -> None:
    """A name that is spelt in two ways makes two projects, and parts the corridors from their cost."""
    is_idle = ~np.isin(listed.project, [*named, *listed.requires]) & (listed.latest_stage == NEVER)
    near = did_you_mean(listed.project[is_idle][0], unlisted.project) if is_idle.any() else ""
    table.warn(
        is_idle,
        "project",
        f"has no corridor, generator or store and no project requires it, so it is never built{near}",
    )
    table.warn(
        listed.earliest_stage > stage_count, "earliest_stage", "is after the last stage, so it is never built"
    )
    is_late = (listed.latest_stage > stage_count) & (listed.latest_stage < NEVER)
    table.warn(is_late, "latest_stage", "is after the last stage, so only a static mode must build it")


def _placed(projects: Corridors, system: System) -> Corridors:
    """Each at its first corridor, or else at one of its plant's bus, or of a project that requires it."""
    rows = system.corridors
    row_of = {
        name: int((((rows.from_bus == bus) | (rows.to_bus == bus)) * (1 + (rows.max_new > 0))).argmax())
        for name, bus in system.project_buses.items()
    }
    row_of |= {name: row for row, name in reversed(list(enumerate(rows.project)))}
    required_by = dict(zip(projects.project, projects.requires, strict=True))
    for name in list(row_of):
        while (required := required_by.get(name)) and required not in row_of:
            row_of[required], name = row_of[name], required
    near = rows.rows(np.array([row_of.get(name, 0) for name in projects.project]))
    reactance_pu = np.where(near.is_link, 1.0, near.reactance_pu)
    return replace(
        projects,
        from_bus=near.from_bus,
        to_bus=near.to_bus,
        reactance_pu=reactance_pu,
        rating_mw=near.rating_mw,
    )
