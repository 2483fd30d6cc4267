"""Runs that may be pooled: the same problem, settings and version, and one run for each seed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tep_runner.algorithms.stop import reaches
from tep_runner.problem.arrays import Floats
from tep_runner.problem.mode import Mode
from tep_runner.tracking.history import History

_GROUP_KEY = ["problem_hash", "settings_hash", "version"]
_SETTINGS = ("algo.", "stop.", "evaluator.", "bound.")
_PROBLEM_DEFAULTS = {
    f"mode.{key}": str(value) for key, value in Mode().model_dump(exclude={"name"}).items()
} | {
    "system.max_new": "None",
    "system.scale": "1.0",
    "system.candidates": "None",
    "system.inactive_candidates": "False",
    "system.cost_unit": "None",
    "system.years": "1.0",
    "system.draws": "None",
    "system.load_spread": "0.0",
    "system.generation_spread": "0.0",
    "system.draw_seed": "0",
}


@dataclass(frozen=True)
class Group:
    algo: str
    settings: str  # what tells it from the problem's other groups of this algorithm; empty if there are none
    runs: pd.DataFrame
    curves: list[pd.DataFrame]  # one for each run

    @property
    def label(self) -> str:
        return f"{self.algo} ({self.settings})" if self.settings else self.algo

    @property
    def costs(self) -> Floats:
        return self.runs["cost"].to_numpy()

    def effort_to(self, target: float, measure: str) -> Floats:
        """Each run's `lp_count`, `steps` or `seconds` when it first reached the cost; inf if it never did."""
        return np.array([_first_reaching(curve, target, measure) for curve in self.curves])


@dataclass(frozen=True)
class Case:
    """One problem with all its groups."""

    label: str
    groups: list[Group]
    target: float  # the best known cost, or the best of these runs if that is lower


def _first_reaching(curve: pd.DataFrame, target: float, measure: str) -> float:
    points = zip(curve[measure], curve["cost"], strict=True)
    return min((effort for effort, cost in points if reaches(cost, target)), default=np.inf)


def cases_of(history: History) -> dict[str, Case]:
    """By problem hash. Of repeated runs of one seed the latest counts."""
    runs = history.runs.drop_duplicates([*_GROUP_KEY, "seed"], keep="last")
    runs = runs.assign(label=[_problem_label(run) for _, run in runs.iterrows()])
    namesakes = runs.groupby("label")["problem_hash"].nunique()
    curves = dict(list(history.curves.groupby("run_id")))
    cases = {}
    for problem_hash, same in runs.sort_values(["label", "algo"], kind="stable").groupby(
        "problem_hash", sort=False
    ):
        label = same["label"].iloc[0]
        if namesakes[label] > 1:
            label += f", data {same['data_hash'].iloc[0][:8]}"
        groups = [
            Group(
                algo=pooled["algo"].iloc[0],
                settings=_own_settings(pooled, same[same["algo"] == pooled["algo"].iloc[0]]),
                runs=pooled,
                curves=[curves.get(run_id, history.curves.iloc[:0]) for run_id in pooled["run_id"]],
            )
            for _, pooled in same.groupby(_GROUP_KEY, sort=False)
        ]
        cases[str(problem_hash)] = Case(label, groups, float(same[["cost", "best_known_cost"]].min().min()))
    return cases


def _problem_label(run: pd.Series) -> str:
    params = run["params"]
    options = [
        f"{key}={params[key]}" for key, usual in _PROBLEM_DEFAULTS.items() if params.get(key, usual) != usual
    ]
    return ", ".join([f"{run['system']} {run['mode']}", *options])


def _own_settings(pooled: pd.DataFrame, rivals: pd.DataFrame) -> str:
    if len(pooled) == len(rivals):
        return ""
    own = pooled["params"].iloc[0]
    keys = sorted({key for params in rivals["params"] for key in params if key.startswith(_SETTINGS)})
    keys = [key for key in keys if key in own]
    parts = [
        f"{key}={own.get(key)}" for key in keys if len({params.get(key) for params in rivals["params"]}) > 1
    ]
    if rivals["version"].nunique() > 1:
        parts.append(f"version {pooled['version'].iloc[0]}")
    elif rivals["source_hash"].nunique() > 1:
        parts.append(f"source {pooled['source_hash'].iloc[0][:8]}")
    if not parts or "algo.start" in own:  # one file name may stand for several plans
        parts.append(f"settings {pooled['settings_hash'].iloc[0][:8]}")
    return ", ".join(parts)
