"""Runs that may be pooled: the same problem, settings and version, and one run for each seed."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tep_runner.formats.systems import SystemSettings
from tep_runner.problem.arrays import Floats
from tep_runner.problem.mode import Mode
from tep_runner.search.budget import reaches
from tep_runner.tracking.history import History

_LONGEST_FILE_NAME = 80
_GROUP_KEY = ["problem_hash", "settings_hash", "version"]
_SETTINGS = ("algo.", "stop.", "evaluator.", "bound.")
_PROBLEM_DEFAULTS = {
    f"{group}.{key}": str(field.default)
    for group, settings in (("mode", Mode), ("system", SystemSettings))
    for key, field in settings.model_fields.items()
    if key not in ("name", "path", "dispatch", "columns")  # the label has these already, or can do without
}


@dataclass(frozen=True)
class Group:
    algo: str
    telling_keys: list[str]  # what tells it from the problem's other groups of this algorithm, if any
    runs: pd.DataFrame
    curves: list[pd.DataFrame]  # one for each run

    @property
    def label(self) -> str:
        return self.label_by(self.telling_keys)

    def label_by(self, keys: list[str]) -> str:
        """The algorithm, with its values of these settings or hashes."""
        run = self.runs.iloc[0]
        known = {key: f"{key}={value}" for key, value in run["params"].items()} | {
            "version": f"version {run['version']}",
            "source_hash": f"source {run['source_hash'][:8]}",
            "settings_hash": f"settings {run['settings_hash'][:8]}",
        }
        parts = [known[key] for key in keys if key in known]
        return f"{self.algo} ({', '.join(parts)})" if parts else self.algo

    @property
    def costs(self) -> Floats:
        return self.runs["cost"].to_numpy()

    @property
    def budget(self) -> str:
        """The stop rules that limit its effort."""
        params = self.runs["params"].iloc[0]
        rules = {"lps": "{:,.0f} LPs", "seconds": "{:g} s", "stall": "stall {:,.0f}"}
        limits = [
            text.format(float(limit))
            for rule, text in rules.items()
            if (limit := params.get(f"stop.{rule}", "None")) != "None"
        ]
        return ", ".join(limits) or "default"

    def costs_at(self, lp_count: float) -> Floats:
        """Each run's best cost within so many LPs; inf if it had no plan by then."""
        return np.array(
            [min(curve["cost"][curve["lp_count"] <= lp_count], default=np.inf) for curve in self.curves]
        )

    def effort_to(self, target: float, measure: str) -> Floats:
        """Each run's `lp_count`, `steps` or `seconds` when it first reached the cost; inf if it never did."""
        return np.array([_first_reaching(curve, target, measure) for curve in self.curves])


@dataclass(frozen=True)
class Case:
    """One problem with all its groups."""

    label: str
    groups: list[Group]
    target: float  # the best known cost, or the best of these runs if that is lower
    file_name: str  # the label in plain letters, unlike any other case's

    @property
    def common_target(self) -> float:
        """The lowest cost that at least half the seeds of each group reached, of the groups that have one."""
        halves = [float(np.sort(group.costs)[(len(group.costs) - 1) // 2]) for group in self.groups]
        return max((cost for cost in halves if cost < np.inf), default=np.inf)


def _first_reaching(curve: pd.DataFrame, target: float, measure: str) -> float:
    points = zip(curve[measure], curve["cost"], strict=True)
    return min((effort for effort, cost in points if reaches(cost, target)), default=np.inf)


def cases_of(history: History) -> dict[str, Case]:
    """By problem hash. Of repeated runs of one seed the latest counts."""
    runs = history.runs.drop_duplicates([*_GROUP_KEY, "seed"], keep="last")
    runs = runs.assign(label=[_problem_label(run) for _, run in runs.iterrows()])
    namesakes = runs.groupby("label")["problem_hash"].nunique()
    curves = dict(list(history.curves.groupby("run_id")))
    cases: dict[str, Case] = {}
    for problem_hash, same in runs.sort_values(["label", "algo"], kind="stable").groupby(
        "problem_hash", sort=False
    ):
        label = same["label"].iloc[0]
        if namesakes[label] > 1:
            label += f", data {same['data_hash'].iloc[0][:8]}"
        groups = [
            Group(
                algo=pooled["algo"].iloc[0],
                telling_keys=_telling_keys(pooled, same[same["algo"] == pooled["algo"].iloc[0]]),
                runs=pooled,
                curves=[curves.get(run_id, history.curves.iloc[:0]) for run_id in pooled["run_id"]],
            )
            for _, pooled in same.groupby(_GROUP_KEY, sort=False)
        ]
        file_name = re.sub(r"[^a-z0-9]+", "_", label.lower()).strip("_")[:_LONGEST_FILE_NAME]
        if any(case.file_name == file_name for case in cases.values()):
            file_name += f"_{problem_hash}"
        target = float(same[["cost", "best_known_cost"]].min().min())
        cases[str(problem_hash)] = Case(label, groups, target, file_name)
    return cases


def _problem_label(run: pd.Series) -> str:
    params = run["params"]
    options = [
        f"{key}={params[key]}" for key, usual in _PROBLEM_DEFAULTS.items() if params.get(key, usual) != usual
    ]
    return ", ".join([f"{run['system']} {run['mode']}", *options])


def _telling_keys(pooled: pd.DataFrame, others: pd.DataFrame) -> list[str]:
    if len(pooled) == len(others):
        return []
    own = pooled["params"].iloc[0]
    keys = [
        key
        for key in sorted(own)
        if key.startswith(_SETTINGS) and len({params.get(key) for params in others["params"]}) > 1
    ]
    keys += [name for name in ("version", "source_hash") if others[name].nunique() > 1][:1]
    if not keys or "algo.start" in own:  # one file name may stand for several plans
        keys.append("settings_hash")
    return keys
