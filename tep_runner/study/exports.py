"""The expanded network for another tool, with the dispatch of its study."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from tep_runner.formats.exports.expansion import Expansion
from tep_runner.formats.text import write_bytes
from tep_runner.formats.tools.origin import Origin
from tep_runner.problem.errors import InputError
from tep_runner.study.flows import Flows

TOOLS = {".nc": "pypsa", ".json": "pandapower"}


def check_export(path: Path, source: str | None = None) -> None:
    """Refuse now what would fail, or do harm, after a search. `source` is where the system was read."""
    if path.suffix not in TOOLS:
        raise InputError(f"export={path}: give a name that ends in .nc for PyPSA, or in .json for pandapower")
    if path.suffix == ".nc" and find_spec("pypsa") is None:
        raise InputError(f"export={path} needs PyPSA: pip install 'tep-runner[pypsa]'")
    if path.is_dir():
        raise InputError(f"export={path}: is a folder")
    if source is not None and Path(source).expanduser().resolve() == path.resolve():
        raise InputError(f"export={path}: is the network that is read; choose another name")


def most_strained_period(flows: Flows) -> int:
    """Of the last stage. A file for pandapower holds only this one."""
    problem = flows.operator.problem
    periods = (each.period for each in flows.pictures)
    return max(
        (each for each in periods if problem.stage_of[each] == problem.stage_count - 1), key=flows.strain
    )


def export_network(flows: Flows, path: Path) -> None:
    check_export(path)
    problem, tool = flows.operator.problem, TOOLS[path.suffix]
    periods = np.flatnonzero(problem.stage_of == problem.stage_count - 1)
    shown = most_strained_period(flows)
    origin = problem.system.source
    origin = origin if isinstance(origin, Origin) and origin.tool == tool else Origin()
    expansion = Expansion(
        problem, flows.operator.circuits[-1], *flows.schedule.as_run(periods), shown - int(periods[0]), origin
    )
    if tool == "pypsa":
        from tep_runner.formats.exports.pypsa_network import pypsa_file  # pandas is slow to import

        write_bytes(path, pypsa_file(expansion))
    else:
        from tep_runner.formats.exports.pandapower_network import pandapower_file

        write_bytes(path, pandapower_file(expansion))
