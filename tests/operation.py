"""Networks with single generators, links and hours, and their costs from an LP that shares no code."""

from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np
from networks import network
from scipy.optimize import linprog
from scipy.sparse import coo_array

from tep_runner.problem.generators import CostCurve, Generators
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.problem.profiles import Profiles

OPTIONS = ("total", "min_generation", "generator_outages", "max_redispatch", "links", "hours")


def random_operation(seed, options=None, stages=None, hours=60):
    """A tiny problem with the named options, or a random mix. Prices and costs span many magnitudes."""
    rng = np.random.default_rng([seed, 13])
    options = [each for each in OPTIONS if rng.random() < 0.5] if options is None else options
    stages = stages or (1 if "hours" in options else int(rng.integers(1, 3)))
    buses = int(rng.integers(3, 6 - (stages > 1)))
    pairs = [(bus, int(rng.integers(bus))) for bus in range(1, buses)]
    pairs += [tuple(rng.choice(buses, 2, replace=False).tolist()) for _ in range(rng.integers(1, 3))]
    count, money, unit = len(pairs), 10.0 ** rng.integers(-2, 4), 10.0 ** rng.integers(0, 9)
    is_link = (rng.random(count) < 0.3) | (np.arange(count) == rng.integers(count))
    reactance = np.where(is_link & ("links" in options), np.inf, rng.uniform(0.05, 0.6, count))
    most_new = np.where(np.arange(count) < (3 if stages == 1 else 1), 2, 1)
    columns = reactance, rng.choice(3, count, p=[0.25, 0.55, 0.2]), rng.integers(4, 14, count) * 10.0
    cost = rng.integers(2, 40, count) * 1e6 * money / unit
    rows = [(*pair, *rest) for pair, *rest in zip(pairs, *columns, cost, most_new, strict=True)]
    scenarios = 1 if "hours" in options else int(rng.integers(1, 3))
    loaded = (rng.random(buses) < 0.6) | (np.arange(buses) == 0)
    periods = [
        (stage, loaded * rng.integers(15, 50, buses) * (1 + 0.3 * stage), np.zeros(buses), np.zeros(buses))
        for stage in range(stages)
        for _ in range(scenarios)
    ]
    reverse = np.where(
        np.isinf(reactance) & (rng.random(count) < 0.3), rng.choice([0.0, 30.0], count), np.nan
    )
    shift = np.where(np.isfinite(reactance) & (rng.random(count) < 0.1), 2.0, 0.0)
    system = network(periods, rows, (1.0, 0.6)[:stages], reverse_rating_mw=reverse, shift_deg=shift)

    size, peak = int(rng.integers(3, 6)), max(load.sum() for _, load, _, _ in periods)
    capacity, price = rng.uniform(0.45, 1.1, size) * peak, rng.integers(-5, 90, size) * money
    bent = CostCurve(np.array([0, 0.4, 1]) * capacity[0], money * (100 + np.array([0, 4, 34]) * capacity[0]))
    curves = (bent if rng.random() < 0.4 else None, *[None] * (size - 1))
    units = Generators.plain(
        tuple(f"g{at}" for at in range(size)),
        rng.integers(buses, size=size),
        capacity,
        min_mw=rng.choice([0, 3, 6, -4], size) * 1.0,
        cost_per_mwh=price * [curve is None for curve in curves],
        curve=curves,
    )
    given = [
        replace(period, generation_mw={}, hours=float(rng.integers(1000, 7000)) if scenarios > 1 else None)
        for period in system.periods
    ]
    system = replace(
        system, periods=tuple(given), generators=units, cost_unit=unit, years=float(rng.integers(2, 12))
    )
    if "hours" in options:
        factor = rng.uniform([0.5, 0.5, 0], [1.1, 1.1, 1], (hours, 3)).round(3)
        labels, durations = tuple(map(str, range(hours))), np.full(hours, 8760 / hours)
        system = replace(
            system,
            profiles=Profiles(labels, ("a", "b", "wind"), factor, durations, np.zeros(hours, bool)),
            periods=tuple(replace(each, profile=rng.integers(-1, 2, buses)) for each in given),
            generators=replace(units, profile=np.where(np.arange(size) == 1, 2, -1)),
        )
    chosen = {name: True for name in ("min_generation", "generator_outages") if name in options}
    if "total" in options:
        chosen["objective"] = "total"
    if "max_redispatch" in options:
        chosen["max_redispatch"] = float(rng.choice([0, 0.05, 0.2]))
    is_secure = bool({"generator_outages", "max_redispatch"} & {*options}) or rng.random() < 0.4
    if is_secure:
        chosen["emergency_factor"] = float(rng.choice([1, 1.2, 0.9]))
    name = ("multistage" if stages > 1 else "static") + "_sc" * is_secure + "_resched"
    return Problem(system, Mode(name=name, **chosen))


class Lp:
    def __init__(self):
        self.cost, self.bounds, self.entries, self.ranges = [], [], [], []

    def column(self, low=None, high=None, cost=0.0):
        self.cost.append(cost)
        self.bounds.append((low, high))
        return len(self.cost) - 1

    def row(self, low, terms, high):
        for sign, bound in ((1, high), (-1, -low)):
            if np.isfinite(bound):
                self.entries += [(sign * value, len(self.ranges), column) for value, column in terms]
                self.ranges.append(bound)

    def minimum(self):
        values, rows, columns = zip(*self.entries, strict=True)
        matrix = coo_array((values, (rows, columns)), shape=(len(self.ranges), len(self.cost)))
        scale = np.abs(self.cost).max() or 1.0
        result = linprog(np.array(self.cost) / scale, matrix, self.ranges, bounds=self.bounds)
        assert result.status in (0, 2), result.message
        return result.fun * scale if result.status == 0 else np.inf


def add_state(lp, system, mode, circuits, load, ranges, is_intact):
    """Returns the generators' columns."""
    lines, outputs = system.corridors, [lp.column(*each) for each in ranges]
    angles, inflows = [lp.column() for _ in load], [[] for _ in load]
    for bus, column in zip(system.generators.bus, outputs, strict=True):
        inflows[bus].append((1, column))
    for k in np.flatnonzero(circuits):
        most, reverse = circuits[k] * (1 if is_intact else mode.emergency_factor), lines.reverse_rating_mw[k]
        flow = lp.column(
            -most * (lines.rating_mw[k] if np.isnan(reverse) else reverse), most * lines.rating_mw[k]
        )
        inflows[lines.from_bus[k]].append((-1, flow))
        inflows[lines.to_bus[k]].append((1, flow))
        if b := circuits[k] * 100 / lines.reactance_pu[k]:
            shifted = -b * np.radians(lines.shift_deg[k])
            lp.row(
                shifted, [(1, flow), (-b, angles[lines.from_bus[k]]), (b, angles[lines.to_bus[k]])], shifted
            )
    for mw, terms in zip(load, inflows, strict=True):
        lp.row(mw, terms, mw)
    return outputs


def period_cost(system, mode, period, factors, circuits):
    """Of one hour, from one LP of all its states; inf if they cannot all be served."""
    units, lp, factors = system.generators, Lp(), np.append(factors, 1.0)
    load, capacity = period.load_mw * factors[period.profiles], units.capacity_mw * factors[units.profile]
    capacity = capacity * [scenario in ("", period.scenario) for scenario in units.scenario]
    ranges = list(zip(np.minimum(units.min_mw * mode.min_generation, capacity), capacity, strict=True))
    intact = add_state(lp, system, mode, circuits, load, ranges, True)
    for output, price, curve in zip(intact, units.cost_per_mwh, units.curve, strict=True):
        lp.cost[output] = price
        paid = lp.column(cost=1.0) if curve else None
        for at in range(len(curve.output_mw) - 1 if curve else 0):
            (x0, x1), (y0, y1) = curve.output_mw[at : at + 2], curve.cost_per_h[at : at + 2]
            slope = (y1 - y0) / (x1 - x0)
            lp.row(y0 - slope * x0, [(1, paid), (-slope, output)], np.inf)
    for k in np.flatnonzero(circuits * mode.secure):
        after = add_state(lp, system, mode, circuits - (np.arange(len(circuits)) == k), load, ranges, False)
        for before, now, mw in (
            zip(intact, after, capacity, strict=True) if mode.max_redispatch is not None else ()
        ):
            lp.row(-mode.max_redispatch * mw, [(1, now), (-1, before)], mode.max_redispatch * mw)
    for lost in range(len(ranges) * mode.generator_outages):
        add_state(lp, system, mode, circuits, load, [*ranges[:lost], (0, 0), *ranges[lost + 1 :]], False)
    return lp.minimum()


def operating_cost(problem, stage, circuits):
    """Discounted; 0 if it does not count, and inf if some state cannot be served."""
    system, mode, total = problem.system, problem.mode, 0.0
    periods = [period for period in system.periods if period.stage == stage]
    for period in periods:
        hours = [(np.zeros(0), 8760 / len(periods) if period.hours is None else period.hours)]
        if system.profiles:
            hours = sorted(
                zip(system.profiles.factor, system.profiles.duration, strict=True), key=lambda row: -row[0][0]
            )
        for factors, duration in hours:
            if (cost := period_cost(system, mode, period, factors, circuits)) == np.inf:
                return np.inf
            total += duration * cost
    return (
        total * system.discount_factors[stage] * system.years / system.cost_unit * (mode.objective == "total")
    )


def objective(problem, built, running=None):
    running = running or (lambda stage, new: operating_cost(problem, stage, problem.existing + new))
    system, cost = problem.system, 0.0
    for stage in reversed(range(len(built))):
        if (cost := cost + running(stage, tuple(built[stage]))) == np.inf:
            return cost
    return cost + np.diff(built, axis=0, prepend=0) @ system.corridors.cost @ system.discount_factors


def least_objective(problem):
    """By trying every plan; None if none is feasible."""
    system, running = (
        problem.system,
        cache(lambda stage, new: operating_cost(problem, stage, problem.existing + new)),
    )
    histories = [
        combinations_with_replacement(range(most + 1), problem.stage_count) for most in problem.max_new
    ]
    built = np.array(list(product(*histories))).transpose(0, 2, 1)
    investment = np.diff(built, axis=1, prepend=0) @ system.corridors.cost @ system.discount_factors
    # No plan runs for less than one whose every corridor is an unlimited link.
    count, best = problem.corridor_count, np.inf
    free = {
        "reactance_pu": np.full(count, np.inf),
        "rating_mw": np.full(count, 1e6),
        "reverse_rating_mw": np.full(count, np.nan),
    }
    ideal = Problem(replace(system, corridors=replace(system.corridors, **free)), problem.mode)
    floor = sum(operating_cost(ideal, stage, np.full(count, 2)) for stage in range(problem.stage_count))
    for at in np.argsort(investment):
        if investment[at] + floor >= best:
            break
        best = min(best, objective(problem, built[at], running))
    return None if best == np.inf else best
