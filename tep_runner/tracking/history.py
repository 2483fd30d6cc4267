"""Tracked runs as data frames."""

import math
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import chain, repeat
from typing import Any, NamedTuple

import pandas as pd

from tep_runner.problem.errors import InputError, first_few
from tep_runner.tracking.local import database_of
from tep_runner.tracking.store import Store, TrackingError, tracking_uri

_TAGS = ("system", "mode", "algo", "data_hash", "problem_hash", "settings_hash")
_METRICS = ("lp_count", "lp_count_to_best", "steps_to_best", "seconds", "seconds_to_best", "best_known_cost")
_ENDED = ("optimal", "feasible", "infeasible", "not_found")


class History(NamedTuple):
    runs: pd.DataFrame  # one row for each run that reached its end, oldest first; cost is inf without a plan
    curves: pd.DataFrame  # run_id, lp_count, seconds, steps, cost: each improvement
    unfinished: int
    read_plan: Callable[[str], pd.DataFrame | None]  # a run's plan.csv by its ID, if the store still has it


def read_history(experiments: list[str], filter_string: str = "") -> History:
    """The runs of the named experiments, or of all, that pass an MLflow search filter."""
    database = database_of(tracking_uri())
    if database is not None and not database.exists():
        raise InputError(
            f"{database}: no such tracking store; run something first, or set MLFLOW_TRACKING_URI"
        )
    store = Store()
    with store.guarded():
        found = [run for run in _search(store, experiments, filter_string) if "problem_hash" in run.data.tags]
        ended = [run for run in found if run.data.tags.get("status") in _ENDED]
        points = [point for run in ended for point in _curve(store, run.info.run_id)]
    if not ended:
        raise InputError("the tracking store has no finished run that matches")
    curves = pd.DataFrame(points, columns=["run_id", "lp_count", "seconds", "steps", "cost"])
    return History(pd.DataFrame(map(_row, ended)), curves, len(found) - len(ended), partial(_plan, store))


def _search(store: Store, experiments: list[str], filter_string: str) -> list[Any]:
    known = store.experiments()
    for name in experiments:
        if name not in known:
            raise InputError(f"the store has no experiment {name!r}; it has {first_few(list(known))}")
    return store.runs([known[name] for name in dict.fromkeys(experiments or known)], filter_string)


def _row(run: Any) -> dict[str, Any]:
    data = run.data
    return (
        {"run_id": run.info.run_id, "seed": data.params["seed"], "params": data.params}
        | {"version": data.tags["version.tep-runner"], "cost": data.metrics.get("cost", math.inf)}
        | {name: data.tags[name] for name in _TAGS}
        | {name: data.tags.get(name, "") for name in ("source_hash", "topology")}
        | {name: data.metrics.get(name, math.nan) for name in _METRICS}
    )


def _curve(store: Store, run_id: str) -> list[tuple[str, int, float, float, float]]:
    """Each metric is logged once for each point, so sorting pairs them up. Release 0.1 logged no steps."""
    history = partial(store.client.get_metric_history, run_id)
    costs = sorted(history("best_cost"), key=lambda point: (-point.value, point.step))
    seconds, steps = (
        sorted(point.value for point in history(f"best_cost_{name}")) for name in ("seconds", "steps")
    )
    return [
        (run_id, point.step, when, step_count, point.value)
        for point, when, step_count in zip(costs, seconds, chain(steps, repeat(math.nan)), strict=False)
    ]


def _plan(store: Store, run_id: str) -> pd.DataFrame | None:
    try:
        with store.guarded(), tempfile.TemporaryDirectory() as folder:
            path = store.client.download_artifacts(run_id, "plan.csv", folder)
            return pd.read_csv(
                path,
                dtype=dict.fromkeys(("corridor", "from_bus", "to_bus", "project"), str),
                keep_default_na=False,
            )
    except TrackingError:
        return None
