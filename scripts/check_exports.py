"""Writes expanded networks for pandapower, each beside its flows. `make pandapower-check` then solves them.

Usage: check_exports.py FOLDER [NETWORK...]. Each further network is exported with a few circuits more.
"""

import logging
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tep_runner as tep

PROJECT = Path(__file__).parents[1]


def write(path: Path, system: tep.System, plan: Any, mode: str) -> None:
    study = tep.study_plan(system, plan, mode, seconds=0.1)
    study.export(path)
    study.flows.to_csv(path.with_suffix(".csv"), index=False)


def main(folder: Path, *networks: Path) -> None:
    logging.disable(logging.WARNING)
    for name, upgrades, mode in (
        ("garver6", None, "static"),
        ("south46", ["series", "open"], "static_resched"),
    ):
        system = tep.load_system(name, upgrades=upgrades)
        write(folder / f"{name}.json", system, tep.solve(system, mode, stop={"lps": 20_000}), mode)
    system = tep.load_system(PROJECT / "examples/overload", scale=1.25)
    write(folder / "shifter.json", system, pd.DataFrame({"name": ["shifter"], "added": 1}), "static_resched")
    link = {
        "from_bus": ["City"],
        "to_bus": "Dam",
        "kind": "dc",
        "reactance_pu": None,
        "rating_mw": 60,
        "cost": 1,
        "name": "link",
    }
    system = tep.load_system(PROJECT / "examples/overload", tables={"corridors": pd.DataFrame(link)})
    write(folder / "link.json", system, pd.DataFrame({"name": ["link"], "added": 1}), "static")
    for path in (PROJECT / "tests/data/pandapower.json", *networks):
        system = tep.load_system(path, candidates="duplicate", upgrades=["series"], load_scale=0.5)
        rows = np.flatnonzero(system.corridors.max_new)
        plan = pd.DataFrame({"corridor": 1 + rows[:: max(len(rows) // 9, 1)], "added": 1})
        write(folder / f"{path.name}.json", system, plan, "static_resched")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
