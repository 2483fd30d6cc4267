"""A system as a folder in the input format."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from hashlib import sha256
from itertools import chain
from pathlib import Path

import numpy as np

from tep_runner.formats.tables.corridors import CORRIDOR_COLUMNS, OPTIONAL_CORRIDOR_COLUMNS
from tep_runner.formats.tables.profile_units import heading_of_factors
from tep_runner.formats.tables.vocabulary import SYSTEM_TABLES
from tep_runner.formats.text import csv_text, write_text
from tep_runner.problem.ac_data import USUAL, AcBuses, AcCorridors
from tep_runner.problem.arrays import NONE, Floats, Ints
from tep_runner.problem.corridors import USUAL_COLUMNS, Corridors, labels_of
from tep_runner.problem.generators import Generators
from tep_runner.problem.profiles import Profiles
from tep_runner.problem.storage import Storage
from tep_runner.problem.system import ALL, System


def write_folder(system: System, folder: Path) -> None:
    for table in SYSTEM_TABLES:
        (folder / f"{table}.csv").unlink(missing_ok=True)
    for name, text in _files(system).items():
        write_text(folder / name, text)


def data_hash(system: System) -> str:
    """Identifies the numbers that were solved, however their files were saved."""
    unnamed = replace(system.corridors, name=labels_of([""] * len(system.corridors)))
    texts = [*_files(replace(system, coordinates=None, stage_of_year={}, corridors=unnamed)).values()]
    texts += [f"{system.row_hours} {system.cycle_rows}"] * (system.storage is not None)
    return sha256("".join(texts).encode()).hexdigest()[:16]


def _files(system: System) -> dict[str, str]:
    files = {"buses.csv": _buses(system), "corridors.csv": _corridors(system)}
    if (
        len(system.discount_factors) > 1
        or system.stage_years
        or system.years != 1
        or system.budgets
        or system.stage_of_year
    ):
        stages = range(len(system.discount_factors))
        columns = {"stage": [stage + 1 for stage in stages], "discount_factor": system.discount_factors}
        years = [system.stage_years.get(stage, "" if system.years == 1 else system.years) for stage in stages]
        budgets = [system.budgets[stage].amount if stage in system.budgets else "" for stage in stages]
        dates = [system.year_of(stage) or "" for stage in stages]
        dates = dates if all(dates) else []
        files["stages.csv"] = _text(columns, {"years": years, "budget": budgets, "year": dates})
    if system.corridors.is_project.any():
        files["projects.csv"] = _projects(system.corridors.rows(system.corridors.is_project))
    if system.contingencies:
        files["contingencies.csv"] = _contingencies(system)
    if system.generators is not None:
        files["generators.csv"] = _generators(system, system.generators)
        if any(system.generators.curve):
            files["cost_curves.csv"] = _cost_curves(system.generators)
    if system.storage is not None:
        files["storage.csv"] = _storage(system, system.storage)
    if system.periods[0].hours is not None:
        rows = ((period.scenario, period.stage + 1, period.hours) for period in system.periods)
        files["scenarios.csv"] = csv_text(["scenario", "stage", "hours"], rows)
    if system.profiles is not None:
        # The stores' `row_hours` must be given again to read it back, and would then set the duration too.
        usual_hours = np.nan if system.storage and system.row_hours != 1 else 1.0
        files["profiles.csv"] = system.profiles.as_text(partial(_profiles, usual_hours))
    return files


def _text(columns: Mapping[str, Sequence[object]], optional: Mapping[str, Sequence[object]]) -> str:
    """With those of the optional columns that are not all blank."""
    columns = {
        **columns,
        **{name: cells for name, cells in optional.items() if any(cell != "" for cell in cells)},
    }
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def _profile_names(system: System, profile: Ints) -> list[str]:
    names = (*map(heading_of_factors, system.profiles.name if system.profiles else ()), "")
    return [names[column] for column in profile.tolist()]


def _profiles(usual_hours: float, profiles: Profiles) -> str:
    headings = map(heading_of_factors, profiles.name)
    columns = {"hour": profiles.hour, **dict(zip(headings, profiles.factor.T.tolist(), strict=True))}
    extras = (
        ("duration", profiles.duration, usual_hours),
        ("follow_load", profiles.follows_load.astype(int), 0),
    )
    return _text(
        columns, {name: values.tolist() for name, values, usual in extras if (values != usual).any()}
    )


def _cost_curves(units: Generators) -> str:
    curves = {name: curve for name, curve in zip(units.name, units.curve, strict=True) if curve}
    rows = (
        (name, *point)
        for name, curve in curves.items()
        for point in zip(curve.output_mw.tolist(), curve.cost_per_h.tolist(), strict=True)
    )
    return csv_text(["generator", "output_mw", "cost_per_h"], rows)


def _buses(system: System) -> str:
    source_of = {column: column for column in system.periods[0].generation_mw}
    if system.dispatch_column in source_of:
        # The chosen dispatch is also written as dispatch_mw, so the folder alone gives the same problem.
        source_of["dispatch_mw"] = system.dispatch_column
    periods, count = system.periods, len(system.buses)

    def stacked(parts: Iterable[Iterable[object]]) -> list[object]:
        return list(chain.from_iterable(parts))

    columns = {"bus": list[object](system.buses) * len(periods)}
    if len(system.discount_factors) > 1:
        columns["stage"] = stacked([period.stage + 1] * count for period in periods)
    if any(period.scenario for period in periods):  # the reader then wants one in every row
        columns["scenario"] = stacked([period.scenario or "base"] * count for period in periods)
    columns["load_mw"] = stacked(period.load_mw.tolist() for period in periods)
    for column, source in source_of.items():
        columns[column] = stacked(period.generation_mw[source].tolist() for period in periods)
    optional = {"profile": stacked(_profile_names(system, period.profiles) for period in periods)}
    if system.ac is not None:
        optional |= _unusual(AcBuses._fields, np.hstack([period.ac or () for period in periods]))
    if system.coordinates is not None:
        for column, degrees in zip(("latitude", "longitude"), system.coordinates.T.tolist(), strict=True):
            optional[column] = ["" if np.isnan(each) else each for each in degrees] * len(periods)
    return _text(columns, optional)


def _corridors(system: System) -> str:
    corridors = system.corridors.rows(listed := slice(system.corridors.listed_count))
    columns = {name: _cells(corridors, name) for name in (*CORRIDOR_COLUMNS, *OPTIONAL_CORRIDOR_COLUMNS)}
    for name in ("from_bus", "to_bus"):
        columns[name] = [system.buses[bus] for bus in getattr(corridors, name)]
    for name in ("reactance_pu", "rating_mw"):
        values = getattr(corridors, name).tolist()
        columns[name] = [
            "" if np.isinf(each) or kind else each for each, kind in zip(values, corridors.kind, strict=True)
        ]
    optional = {name: columns.pop(name) for name in OPTIONAL_CORRIDOR_COLUMNS}
    optional |= _unusual(AcCorridors._fields, np.array(system.ac)[:, listed]) if system.ac else {}
    optional["kind"] = np.where(corridors.is_link, "dc", corridors.kind).tolist()
    names = set(corridors.name)
    optional["replaces"] = [
        "" if row == NONE else _reference(corridors, row, names) for row in corridors.replaces.tolist()
    ]
    optional["profile"] = list[object](_profile_names(system, corridors.profile))
    return _text(columns, optional | {name: _cells(corridors, name) for name in ("project", "name")})


def _reference(corridors: Corridors, row: int, names: set[str]) -> str:
    """The row's number, marked as one where it is another row's name too."""
    number = str(row + 1)
    return f"row {number}" if number in names and corridors.name[row] != number else number


def _contingencies(system: System) -> str:
    rows, names = list[tuple[object, ...]](), set(system.corridors.name)
    for name, circuits, generators, buses, _ in system.contingencies:
        name = "'" * name.startswith("#") + name  # or its rows could pass for comments
        own: list[tuple[object, ...]] = [
            (name, _reference(system.corridors, row, names), "all" if count >= ALL else count, "", "")
            for row, count in circuits
        ]
        own += [(name, "", "", unit, "") for unit in generators]
        rows += own + [(name, "", "", "", system.buses[bus]) for bus in buses] or [(name, "", "", "", "")]
    return csv_text(["contingency", "corridor", "circuits", "generator", "bus"], rows)


def _projects(projects: Corridors) -> str:
    optional = ("group", "requires", "earliest_stage", "latest_stage")
    return _text(
        {name: _cells(projects, name) for name in ("project", "cost")},
        {name: _cells(projects, name) for name in optional},
    )


def _cells(rows: Corridors, column: str) -> list[object]:
    """Blank where a value is the usual one."""
    usual = USUAL_COLUMNS.get(column)
    return ["" if each == usual or each != each else each for each in getattr(rows, column).tolist()]


def _unusual(names: tuple[str, ...], columns: Iterable[Floats]) -> dict[str, list[object]]:
    """Those of the AC columns that say more than empty cells would."""
    return {
        name: values.tolist()
        for name, values in zip(names, columns, strict=True)
        if (values != USUAL[name]).any()
    }


def _storage(system: System, stores: Storage) -> str:
    columns: dict[str, Sequence[object]] = {
        "storage": stores.name,
        "bus": [system.buses[bus] for bus in stores.bus],
    }
    columns |= {
        name: getattr(stores, name).tolist()
        for name in ("power_mw", "energy_mwh", "efficiency", "cost_per_mwh")
    }
    return _text(
        columns, {"project": stores.project, "stage": [stage or "" for stage in stores.stage.tolist()]}
    )


def _generators(system: System, units: Generators) -> str:
    columns: dict[str, Sequence[object]] = {
        "generator": units.name,
        "bus": [system.buses[bus] for bus in units.bus],
        "capacity_mw": units.capacity_mw.tolist(),
    }
    if units.dispatch_mw is not None:
        columns["dispatch_mw"] = units.dispatch_mw.tolist()
    optional: dict[str, Sequence[object]] = {
        "min_mw": units.min_mw.tolist(),
        "cost_per_mwh": units.cost_per_mwh.tolist(),
        "stage": [stage or "" for stage in units.stage.tolist()],
        "scenario": units.scenario,
        "profile": _profile_names(system, units.profile),
        "co2_t_per_mwh": units.co2_t_per_mwh.tolist(),
        "project": units.project,
    }
    for name in ("min_mvar", "max_mvar") if system.ac else ():
        columns[name] = getattr(units, name).tolist()
    return _text(columns, {name: cells for name, cells in optional.items() if any(cells)})
