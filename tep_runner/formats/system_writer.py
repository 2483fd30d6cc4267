"""A system as a folder in the input format."""

from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path

import numpy as np

from tep_runner.formats.corridor_table import CORRIDOR_COLUMNS, OPTIONAL_CORRIDOR_COLUMNS
from tep_runner.formats.text import csv_text, write_text
from tep_runner.problem.system import Generators, System


def write_folder(system: System, folder: Path) -> None:
    for optional in ("stages.csv", "generators.csv"):
        (folder / optional).unlink(missing_ok=True)
    for name, text in _files(system).items():
        write_text(folder / name, text)


def data_hash(system: System) -> str:
    """Identifies the numbers that were solved, however their files were saved."""
    return sha256("".join(_files(system).values()).encode()).hexdigest()[:16]


def _files(system: System) -> dict[str, str]:
    files = {"buses.csv": _buses(system), "corridors.csv": _corridors(system)}
    if len(system.discount_factors) > 1:
        files["stages.csv"] = csv_text(["stage", "discount_factor"], enumerate(system.discount_factors, 1))
    if system.generators is not None:
        files["generators.csv"] = _generators(system, system.generators)
    return files


def _buses(system: System) -> str:
    source_of = {column: column for column in system.periods[0].generation_mw}
    if system.dispatch_column in source_of:
        # The chosen dispatch is also written as dispatch_mw, so the folder alone gives the same problem.
        source_of["dispatch_mw"] = system.dispatch_column
    rows = [
        {"bus": label, "stage": period.stage + 1, "scenario": period.scenario, "load_mw": period.load_mw[bus]}
        | {column: period.generation_mw[source][bus] for column, source in source_of.items()}
        for period in system.periods
        for bus, label in enumerate(system.buses)
    ]
    unused = {"stage": len(system.discount_factors) == 1, "scenario": not system.periods[0].scenario}
    header = [column for column in rows[0] if not unused.get(column)]
    return csv_text(header, ([row[column] for column in header] for row in rows))


def _corridors(system: System) -> str:
    corridors = system.corridors
    blank_for = {"rating_mw": np.inf, **OPTIONAL_CORRIDOR_COLUMNS}
    columns: dict[str, list[object]] = {}
    for name in (*CORRIDOR_COLUMNS, *OPTIONAL_CORRIDOR_COLUMNS):
        values = getattr(corridors, name)
        blank = np.isnan(values) | (values == blank_for.get(name))
        if name.endswith("_bus"):
            columns[name] = [system.buses[bus] for bus in values]
        elif name in CORRIDOR_COLUMNS or not blank.all():
            columns[name] = [
                "" if omit else value for omit, value in zip(blank, values.tolist(), strict=True)
            ]
    return csv_text(list(columns), zip(*columns.values(), strict=True))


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
    }
    columns |= {name: values for name, values in optional.items() if any(values)}
    return csv_text(list(columns), zip(*columns.values(), strict=True))
