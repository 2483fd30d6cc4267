"""Holds today's searches to an earlier commit's: the same plans and counts, in about the same time.

For changes that should alter no result. Usage: compare_searches.py COMMIT_OR_FOLDER [PART_OF_A_NAME]

Each version runs in a process of its own, through the public API alone. The two share one core and run each
case at the same moment, so that the ratio of their processor times holds on a noisy machine.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from generated_case import generated_case

PROJECT = Path(__file__).resolve().parents[1]
MODES = ["".join(parts) for parts in product(("static", "multistage"), ("", "_sc"), ("", "_resched"))]
HEURISTICS = ("cha", "sts", "cbga", "hybrid", "anneal")
SECURE = "static_sc_resched"


class Case(NamedTuple):
    system: str
    mode: str
    algo: str
    lps: int
    mode_options: dict[str, Any]
    algo_options: dict[str, Any]

    @property
    def name(self) -> str:
        options = (f"{key}={value}" for key, value in (self.mode_options | self.algo_options).items())
        return " ".join([self.system, self.mode, self.algo, *options])


def cases() -> Iterator[Case]:
    def each(system: str, mode: str, algos: tuple[str, ...], lps: int, **options: Any) -> Iterator[Case]:
        for algo in algos:
            name, _, solver = algo.partition(":")
            yield Case(system, mode, name, lps, options, {"solver": solver} if solver else {})

    exact, total = ("milp", "milp:scip"), {"objective": "total"}
    for mode in MODES:
        yield from each("staged", mode, (*HEURISTICS, "hybrid_thesis", *exact), 1_500)
    yield from each("ieee24", SECURE, HEURISTICS, 5_000)
    yield from each("south46", "static_sc", HEURISTICS, 10_000, outages=list(range(1, 60)))
    yield from each("colombian93", "multistage_sc", HEURISTICS[1:], 30_000)
    yield from each("northeast87", "multistage", HEURISTICS, 20_000)
    yield from each("mesh300", SECURE, HEURISTICS, 3_000)
    yield from each("mesh1100", "static_resched", ("cha", "hybrid", "anneal"), 1_000)
    rules: dict[str, Any]
    for rules in (
        total,
        {"generator_outages": True},
        {"max_redispatch": 0.2},
        total | {"max_redispatch": 0.2},
    ):
        yield from each("priced", SECURE, (*HEURISTICS, "milp"), 600, min_generation=True, **rules)
    for rules in ({}, total):
        yield from each("hourly", SECURE, (*HEURISTICS, "milp"), 400, **rules)
    yield from each("garver6_ac", "static_resched", HEURISTICS, 3_000, network="ac")
    yield from each("garver6_ac", SECURE, ("hybrid", "anneal"), 3_000, network="ac")
    yield from each("garver6_ac", "static_resched", ("hybrid", "anneal"), 600, network="ac", shunt_cost=0.1)


def garver_tables(kind: str) -> dict[str, pd.DataFrame]:
    """Garver's system in three stages, or with priced generators and a link, or with 120 hours too."""
    buses, corridors = (
        pd.read_csv(PROJECT / f"systems/garver6/{name}.csv") for name in ("buses", "corridors")
    )
    if kind == "staged":
        stages = [
            buses.assign(stage=stage, load_mw=buses.load_mw * share, dispatch_mw=buses.dispatch_mw * share)
            for stage, share in enumerate((0.6, 0.8, 1.0), 1)
        ]
        discounts = pd.DataFrame({"stage": [1, 2, 3], "discount_factor": [1, 0.7, 0.5]})
        return {"buses": pd.concat(stages), "corridors": corridors, "stages": discounts}
    units = {"generator": list("abcde"), "bus": [1, 3, 3, 6, 6], "capacity_mw": [250, 200, 260, 400, 300]}
    tables = {
        "buses": buses[["bus", "load_mw"]],
        "corridors": corridors.assign(kind=["dc" if row == 13 else "ac" for row in corridors.index]),
        "generators": pd.DataFrame(
            units | {"cost_per_mwh": [60, 30, 45, 10, 14], "min_mw": [20, 0, 30, 0, 0]}
        ),
    }
    if kind == "hourly":
        rng = np.random.default_rng(0)
        tables["buses"] = tables["buses"].assign(profile=["town", "works"] * 3)
        factors = {name: rng.uniform(0.4, 1, 120) for name in ("town", "works")}
        tables["profiles"] = pd.DataFrame({"hour": range(1, 121)} | factors)
    return tables


def system_named(name: str) -> Any:
    import tep_runner as tep

    if name in ("staged", "priced", "hourly"):
        return tep.load_system(garver_tables(name), cost_unit=1e6, years=10.0)
    if not name.startswith("mesh"):
        return tep.load_system(name)
    with tempfile.TemporaryDirectory() as folder:
        return tep.load_system(generated_case(int(name[4:]), Path(folder)), candidates="duplicate", scale=1.3)


def outcome(case: Case) -> dict[str, Any]:
    """With the study of what `anneal` finds on the small systems, as that takes the other paths."""
    import tep_runner as tep

    system, started = system_named(case.system), time.process_time()
    options: dict[str, Any] = {"mode_options": case.mode_options}
    stop = {"lps": case.lps, "stall": 10 if "network" in case.mode_options else 10_000}
    found = tep.solve(
        system, case.mode, case.algo, seed=7, stop=stop, algo_options=case.algo_options, **options
    )
    seconds = time.process_time() - started
    result = {
        name: getattr(found, name)
        for name in ("status", "reason", "cost", "lower_bound", "lp_count", "steps")
    }
    result["plan"] = found.plan.to_csv()
    if case.algo == "anneal" and len(system.buses) < 30:
        for name, plan in (("study", found.plan), ("failing", found.plan.iloc[1:])):
            study = tep.study_plan(system, plan, case.mode, **options)
            tables = (study.reasons, study.flows, study.dispatch, study.shedding, study.voltages)
            result[name] = [study.headroom_percent, *(each.to_csv() for each in tables if each is not None)]
    return {"result": result, "seconds": seconds}


def serve() -> None:
    logging.disable()
    for line in sys.stdin:
        print(json.dumps(outcome(Case(*json.loads(line)))), flush=True)


def worker(source: Path) -> "subprocess.Popen[str]":
    environment = os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, __file__, "--serve"]
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, text=True
    )


def ask(workers: list["subprocess.Popen[str]"], case: Case) -> list[dict[str, Any]]:
    for each in workers:
        print(json.dumps(case), file=each.stdin, flush=True)
    return [json.loads(each.stdout.readline()) for each in workers if each.stdout]


def compare(earlier: Path, wanted: str) -> int:
    # The first pair compiles. The second loads from the cache, whose kernels round the last digits otherwise.
    for _ in range(2):
        workers = [worker(earlier), worker(PROJECT)]
        for algo, rules in product(
            ("hybrid", "anneal", "milp"), ({}, {"objective": "total", "max_redispatch": 0.2})
        ):
            ask(workers, Case("priced", SECURE, algo, 50, rules, {}))
    for each in workers if hasattr(os, "sched_setaffinity") else ():
        os.sched_setaffinity(each.pid, {min(os.sched_getaffinity(0))})
    chosen = [each for each in cases() if wanted in each.name]
    seconds, differing = {case.system: np.zeros(2) for case in chosen}, 0
    for case in chosen:
        before, now = ask(workers, case)
        seconds[case.system] += before["seconds"], now["seconds"]
        for key in (key for key, value in before["result"].items() if now["result"][key] != value):
            print(f"{case.name}: {key} was {before['result'][key]!r:.300}, is {now['result'][key]!r:.300}")
        differing += before["result"] != now["result"]
    for name, (before_s, now_s) in (seconds | {"all": sum(seconds.values(), np.zeros(2))}).items():
        print(f"{name:12} {before_s:6.1f} s before, {now_s:6.1f} s now: {now_s / before_s - 1:+.1%}")
    print(f"{differing} of {len(chosen)} cases differ")
    return 1 if differing else 0


def main(version: str, wanted: str = "") -> int:
    if Path(version).is_dir():
        return compare(Path(version).resolve(), wanted)
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", version], cwd=PROJECT, check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        return compare(Path(folder), wanted)


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
