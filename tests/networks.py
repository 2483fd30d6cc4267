"""Networks for tests: bundled, written out by hand, or drawn at random."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from generated_case import generated_case

from tep_runner.formats.systems import SystemSettings
from tep_runner.problem.corridors import Corridors
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import Period, System

DATA = Path(__file__).parent / "data"
MODES = [h + s + r for h in ("static", "multistage") for s in ("", "_sc") for r in ("", "_resched")]


@cache
def bundled(name, mode, dispatch=None, **options):
    dispatch = dispatch or ("g1" if name == "ieee24" else None)
    return Problem(SystemSettings(name=name, dispatch=dispatch).load(), Mode(name=mode, **options))


def network(periods, rows, discount=(1.0,), **columns):
    """Periods: (stage, load, dispatch, capacity). Rows: (from, to, x, existing, rating, cost, max_new)."""
    start, end, reactance, existing, rating, cost, max_new = (np.array(c) for c in zip(*rows, strict=True))
    optional = {
        "shift_deg": 0.0,
        "emergency_rating_mw": np.nan,
        "angle_min_deg": -np.inf,
        "angle_max_deg": np.inf,
        "reverse_rating_mw": np.nan,
    }
    optional = {name: np.full(len(rows), columns.get(name, empty), float) for name, empty in optional.items()}
    for name, empty in {"min_new": 0, "earliest_stage": 1}.items():
        optional[name] = np.full(len(rows), columns.get(name, empty))
    corridors = Corridors(
        start, end, reactance * 1.0, existing, rating * 1.0, cost * 1.0, max_new, **optional
    )
    several = len(periods) > len(discount)
    made = tuple(
        Period(
            stage,
            f"s{at}" if several else "",
            np.array(load, float),
            {"dispatch_mw": np.array(dispatch, float), "capacity_mw": np.array(capacity, float)},
        )
        for at, (stage, load, dispatch, capacity) in enumerate(periods)
    )
    return System("test", tuple(str(bus + 1) for bus in range(len(periods[0][1]))), corridors, made, discount)


def three_bus():
    """The example of the thesis's section 4.4."""
    rows = [(0, 1, 1.0, 2, 30, 3, 4), (0, 2, 2.0, 3, 20, 2, 4), (1, 2, 2.0, 2, 20, 2, 4)]
    return network([(0, [0, 38, 80], [150, 0, 0], [150, 0, 0])], rows)


def plan_of(problem, **added):
    """`plan_of(problem, n2_6=4)` builds four circuits in corridor 2-6 in the first stage."""
    changes = [(0, problem.system.corridors_between(*name[1:].split("_"))[0], n) for name, n in added.items()]
    return problem.empty_plan().changed(*changes)


def printed_rows(name):
    with (DATA / f"printed_{name}.csv").open() as file:
        return list(csv.DictReader(file))


def printed_plan(number):
    """The problem and plan of one row of printed_results.csv."""
    row = printed_rows("results")[number - 1]
    problem = bundled(row["system"], row["mode"], row["dispatch"] or None)
    changes = [
        (int(line["stage"]) - 1, int(line["corridor"]) - 1, int(line["added"]))
        for line in printed_rows("plans")
        if line["plan"] == row["plan"]
    ]
    return problem, problem.empty_plan().changed(*changes)


def random_problem(seed, buses=(3, 9), extra_rows=(0, 7), most_new=3, stages=(1, 3), exotic=True):
    """Islands, bridges, parallel rows and idle buses; with `exotic`, all that MATPOWER cases add."""
    rng = np.random.default_rng(seed)

    def sometimes(chance):
        return exotic and rng.random() < chance

    count = int(rng.integers(*buses))
    pairs = [(bus, int(rng.integers(bus))) for bus in range(1, count)]
    pairs += [tuple(rng.choice(count, 2, replace=False).tolist()) for _ in range(rng.integers(*extra_rows))]
    reactance = rng.uniform(0.05, 0.6, len(pairs))
    if sometimes(0.15):
        reactance[-1] *= -0.2
    rating = np.where(rng.random(len(pairs)) < 0.1, np.inf, rng.integers(4, 16, len(pairs)) * 10.0)
    rows = [
        (*pair, reactance[k], rng.choice(3, p=[0.4, 0.45, 0.15]), rating[k], rng.integers(1, 60), most_new)
        for k, pair in enumerate(pairs)
    ]
    stage_count, scenarios = int(rng.integers(*stages)), 1 + sometimes(0.25)
    spare = rng.choice([0.0, 0.0, 0.0, 0.0005, 0.3])
    loaded, share = rng.random(count) < 0.6, rng.random(count) * (rng.random(count) < 0.4)
    loaded[0], share[-1] = True, 1.0
    periods = []
    for stage in np.repeat(range(stage_count), scenarios):
        load = loaded * rng.integers(10, 60, count) * (1 + 0.4 * stage)
        if sometimes(0.15):
            load[1] = -5.0
        dispatch = share / share.sum() * load.sum() * (1 + spare)
        periods.append((int(stage), load, dispatch, dispatch * rng.uniform(1, 2, count)))
    columns = {}
    if sometimes(0.25):
        columns["shift_deg"] = rng.uniform(-5, 5, len(pairs)) * (rng.random(len(pairs)) < 0.3)
    if sometimes(0.2):
        columns |= {"angle_min_deg": -14.0, "angle_max_deg": 20.0}
    name, options = MODES[rng.integers(len(MODES))], {}
    if "_sc" in name:
        options = {
            "emergency_factor": float(rng.choice([1, 1, 1.2, 0.9])),
            "resched_after_outage": sometimes(0.15),
        }
        if sometimes(0.2):
            options["outages"] = (rng.choice(len(pairs), 2, replace=False) + 1).tolist()
    if sometimes(0.15):
        options["shed_tolerance_mw"] = 3.3
    system = network(periods, rows, (1.0, 0.7, 0.4)[:stage_count], **columns)
    return Problem(system, Mode(name=name, **options))


def random_plan(problem, rng):
    built = rng.binomial(problem.max_new, rng.random(), (problem.stage_count, problem.corridor_count))
    return Plan.from_built(np.sort(built, axis=0))


def neighbour(problem, plan, rng):
    built = plan.built
    for corridor in rng.integers(problem.corridor_count, size=rng.integers(1, 4)):
        built[rng.integers(problem.stage_count) :, corridor] += rng.choice([-1, 1])
    return Plan.from_built(np.maximum.accumulate(built.clip(0, problem.max_new)))


def with_corridors(problem, **columns):
    system = replace(problem.system, corridors=replace(problem.system.corridors, **columns))
    return Problem(system, problem.mode)


def in_units(problem, cost=1.0, mw=1.0, reactance=1.0):
    """The same problem with its costs, MW and reactances multiplied, and its angles to match."""
    lines = problem.system.corridors
    factors = {"cost": cost, "reactance_pu": reactance, "rating_mw": mw, "emergency_rating_mw": mw}
    factors |= dict.fromkeys(("shift_deg", "angle_min_deg", "angle_max_deg"), mw * reactance)
    lines = replace(lines, **{name: getattr(lines, name) * factor for name, factor in factors.items()})
    mode = problem.mode.model_copy(update={"shed_tolerance_mw": problem.mode.shed_tolerance_mw * mw})
    return Problem(replace(problem.system.scaled(mw), corridors=lines), mode)


def wide_problem(seed, **shape):
    """A random problem with the magnitudes of real data.

    Reactances span up to four decades. Costs lie anywhere from 1e-8 to 1e10, at times in one table.
    Some angle ranges exclude zero, and some ratings are lower after an outage or absurdly high.
    """
    problem, rng = random_problem(seed, **shape), np.random.default_rng([seed, 1])
    lines, count = problem.system.corridors, problem.corridor_count
    reactance = np.sign(lines.reactance_pu) * 10 ** rng.uniform(-rng.choice([2, 4]), 0, count)
    exponents = rng.uniform(-8, 8, count if rng.random() < 0.25 else 1)
    columns = {"reactance_pu": reactance, "cost": lines.cost * 10**exponents}
    # A shift across a tiny reactance would drive a flow that no plan could carry.
    columns["shift_deg"] = lines.shift_deg * np.abs(reactance)
    if rng.random() < 0.25:
        forced = (np.arange(count) == rng.integers(count)) & np.isfinite(lines.rating_mw)
        least_deg = np.degrees(rng.uniform(1, 30) * np.abs(reactance) / 100)
        columns["angle_min_deg"] = np.where(forced, np.minimum(least_deg, 19), lines.angle_min_deg)
    if rng.random() < 0.25:
        columns["emergency_rating_mw"] = lines.rating_mw * rng.choice([np.nan, 0.6, 1.3], count)
    if rng.random() < 0.2:
        columns["rating_mw"] = np.where(np.isinf(lines.rating_mw), 1e10, lines.rating_mw)
    return with_corridors(problem, **columns)


def failing_input(name, mode="static", **options):
    return Problem(SystemSettings(path=str(DATA / "failing" / name)).load(), Mode(name=mode, **options))


@cache
def meshed(buses, mode, scale=1.3, **options):
    with TemporaryDirectory() as folder:
        path = generated_case(buses, Path(folder))
        system = SystemSettings(path=path, candidates="duplicate", scale=scale).load()
    return Problem(system, Mode(name=mode, **options))
