"""Random planning studies as tables, and their optima by trying every plan on a plain LP.

The answers come from the tables' own cells and SciPy, by the rules of docs/options.md.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations_with_replacement, product
from math import inf, radians

import networkx as nx
import numpy as np
import pandas as pd
from networks import MODES
from scipy.optimize import linprog

from tep_runner import load_system
from tep_runner.planning.posing import make_problem
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan

DISCOUNT = (1.0, 0.6, 0.35)
COST_UNIT = 4e5


@dataclass(eq=False)
class Study:
    load: list  # by stage and bus
    units: list
    rows: list
    projects: list
    budgets: list
    mode: dict
    contingencies: list = field(default_factory=list)

    def tables(self):
        stages = range(len(self.load))
        buses = [
            {"bus": f"b{bus}", "stage": stage + 1, "load_mw": mw}
            for stage in stages
            for bus, mw in enumerate(self.load[stage])
        ]
        tables = {
            "buses": buses,
            "generators": [unit | {"bus": f"b{unit['bus']}"} for unit in self.units],
            "corridors": [row | {end: f"b{row[end]}" for end in ("from_bus", "to_bus")} for row in self.rows],
            "stages": [
                {"stage": at + 1, "discount_factor": DISCOUNT[at], "budget": self.budgets[at]}
                for at in stages
            ],
            "projects": self.projects,
            "contingencies": [
                row | ({"bus": f"b{row['bus']}"} if "bus" in row else {}) for row in self.contingencies
            ],
        }
        return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}

    def problem(self):
        return make_problem(load_system(self.tables(), cost_unit=COST_UNIT), Mode(**self.mode))

    @property
    def stages(self):
        every = list(range(1, len(self.load) + 1))
        return every if "multistage" in self.mode["name"] else every[-1:]

    def optimum(self):
        """None if no plan is feasible."""
        ranked = sorted(((self.investment(*plan), plan) for plan in self.plans()), key=lambda each: each[0])
        best = inf
        for investment, plan in ranked:
            if investment + self.least_operation() >= best:
                break
            best = min(best, investment + self.operation(*plan))
        return None if best == inf else best

    def cost_of(self, plan):
        """inf if it fails, or is not one of the allowed."""
        built = tuple(map(tuple, plan.built[:, : len(self.rows)].T.tolist()))
        projects = tuple(map(tuple, plan.built[:, len(self.rows) :].T.tolist()))
        is_allowed = (built, projects) in set(self.plans())
        return self.investment(built, projects) + self.operation(built, projects) if is_allowed else inf

    def plans(self):
        """Each as what its rows, and then its projects, have built by the end of each stage."""
        names = [each["project"] for each in self.projects]
        free = [self._histories(row, row["max_new"]) for row in self.rows if "project" not in row]
        for projects in product(*(self._histories(each, 1) for each in self.projects)):
            of = dict(zip(names, projects, strict=True))
            groups = Counter(
                each["group"] for each in self.projects if "group" in each and of[each["project"]][-1]
            )
            needs = [
                (of[each["project"]], of[each["requires"]]) for each in self.projects if "requires" in each
            ]
            if max(groups.values(), default=0) > 1 or any(np.greater(*pair).any() for pair in needs):
                continue
            for chosen in map(iter, product(*free)):
                built = tuple(
                    tuple(row["max_new"] * n for n in of[row["project"]])
                    if "project" in row
                    else next(chosen)
                    for row in self.rows
                )
                if self._is_allowed(built, projects):
                    yield built, projects

    def _histories(self, row, most):
        latest = (
            row.get("latest_stage", inf)
            if "multistage" in self.mode["name"]
            else row.get("latest_stage", inf) - 99
        )
        return [
            history
            for history in combinations_with_replacement(range(most + 1), len(self.stages))
            if all(n > 0 or stage < latest for stage, n in zip(self.stages, history, strict=True))
            and all(
                n == 0 or stage >= row.get("earliest_stage", 1)
                for stage, n in zip(self.stages, history, strict=True)
            )
        ]

    def _is_allowed(self, built, projects):
        taken = self._taken([history[-1] for history in built])
        if any(taken[row["name"]] > row["existing"] for row in self.rows):
            return False
        spent = self._spent(built, projects)
        limits = self.budgets if "multistage" in self.mode["name"] else [None]
        within = all(limit is None or each <= limit for each, limit in zip(spent, limits, strict=True))
        return within and sum(spent) <= self.mode.get("budget", inf)

    def _taken(self, counts):
        taken = Counter()
        for row, count in zip(self.rows, counts, strict=True):
            taken[row.get("replaces")] += count
        return taken

    def _spent(self, built, projects):
        costs = [row["cost"] for row in self.rows + self.projects]
        return np.diff(np.dot(costs, built + projects), prepend=0)

    def _discount(self):
        return DISCOUNT[: len(self.stages)]

    def investment(self, built, projects):
        return float(self._spent(built, projects) @ self._discount())

    def least_operation(self):
        return 0.0

    def operation(self, built, projects=()):
        """Discounted; inf if a state fails."""
        total = 0.0
        for stage, counts, factor in reversed(
            list(zip(self.stages, zip(*built, strict=True), self._discount(), strict=True))
        ):
            total += factor * 8760 / COST_UNIT * self._hourly_cost(stage, self.circuits(stage, counts))
            if total == inf:
                break
        return total

    def circuits(self, stage, counts):
        taken = self._taken(counts)
        return tuple(
            count * (row.get("kind") != "open")
            + (row["existing"] - taken[row["name"]]) * (stage <= row.get("last_stage", inf))
            for row, count in zip(self.rows, counts, strict=True)
        )

    @cache  # noqa: B019
    def _hourly_cost(self, stage, circuits):
        cost = self._dispatch_cost(stage, circuits, (), (), is_intact=True)
        for state in self.outages(circuits) if cost < inf and "_sc" in self.mode["name"] else ():
            if self._dispatch_cost(stage, *state) == inf:
                return inf
        return cost * (self.mode.get("objective") == "total") if cost < inf else inf

    def outages(self, circuits):
        """For each state: the circuits left, and the generators and buses that are out."""
        listed, names = self.mode.get("outages"), [row["name"] for row in self.rows]
        old = [names.index(row.get("replaces", row["name"])) for row in self.rows]
        singles = [
            (k,)
            for k in range(len(names))
            if circuits[k] and (listed is None or {names[k], names[old[k]]} & {*listed})
        ]
        if self.mode.get("skip_radial"):
            singles = [each for each in singles if not self._splits([old[each[0]]])]
        pairs = [one + other for one, other in combinations_with_replacement(singles, 2)] * self.mode.get(
            "double_outages", 0
        )
        for lost in singles + pairs:
            left = tuple(count - lost.count(at) for at, count in enumerate(circuits))
            if min(left) >= 0 and not (self.mode.get("skip_radial") and self._splits([old[k] for k in lost])):
                yield left, (), ()
        for unit in {unit["generator"] for unit in self.units if self.mode.get("generator_outages")}:
            yield circuits, (unit,), ()
        for name in dict.fromkeys(row["contingency"] for row in self.contingencies):
            state = self._after(
                [row for row in self.contingencies if row["contingency"] == name], list(circuits), old
            )
            yield from [state] * (state != (circuits, (), ()))

    def _after(self, parts, left, old):
        buses = tuple(part["bus"] for part in parts if "bus" in part)
        units = {part["generator"] for part in parts if "generator" in part}
        units |= {unit["generator"] for unit in self.units if unit["bus"] in buses}
        for part in (part for part in parts if "corridor" in part):
            own, count = [row["name"] for row in self.rows].index(part["corridor"]), part["circuits"]
            for _ in range(99 if count == "all" else count):
                family = [k for k in reversed(range(len(left))) if own in (k, old[k]) and left[k]]
                for k in family[:1]:
                    left[k] -= 1
        left = [
            n * (row["from_bus"] not in buses and row["to_bus"] not in buses)
            for n, row in zip(left, self.rows, strict=True)
        ]
        return tuple(left), tuple(sorted(units)), buses

    def _splits(self, lost):
        """Whether the existing network falls apart without a circuit of each of these rows."""

        def parts(lost):
            graph = nx.empty_graph(len(self.load[0]))
            graph.add_edges_from(
                (row["from_bus"], row["to_bus"])
                for k, row in enumerate(self.rows)
                if row["existing"] > lost.count(k)
            )
            return nx.number_connected_components(graph)

        return parts(lost) > parts([])

    @cache  # noqa: B019
    def _dispatch_cost(self, stage, circuits, lost_units, lost_buses, is_intact=False):
        """Its variables are the angles, the outputs, one circuit's flow in each row, and each row's shift."""
        load = [mw * (bus not in lost_buses) for bus, mw in enumerate(self.load[stage - 1])]
        units = [
            unit for unit in self.units if unit["stage"] == stage and unit["generator"] not in lost_units
        ]
        rows = [(row, count) for row, count in zip(self.rows, circuits, strict=True) if count]
        flow, shift = (len(load) + len(units) + at * len(rows) for at in (0, 1))
        equal = np.zeros((len(load) + len(rows), shift + len(rows)))
        most = "capacity_mw" if "resched" in self.mode["name"] or lost_units else "dispatch_mw"
        ranges = [(None, None)] * len(load) + [(0, unit[most]) for unit in units] + [None] * 2 * len(rows)
        apart, limits = [np.zeros(len(ranges))], [0.0]
        for at, unit in enumerate(units):
            equal[unit["bus"], len(load) + at] = 1
        for at, (row, count) in enumerate(rows):
            ends, across = [row["from_bus"], row["to_bus"]], np.zeros(len(ranges))
            equal[ends, flow + at], across[ends] = (-count, count), (1, -1)
            rating = row["rating_mw"] * (1 if is_intact else self.mode.get("emergency_factor", 1))
            middle, swing = radians(row.get("shift_deg", 0)), radians(row.get("max_shift_deg", 0))
            ranges[flow + at], ranges[shift + at] = (-rating, rating), (middle - swing, middle + swing)
            if row.get("kind") != "dc":
                equal[len(load) + at] = across
                equal[len(load) + at, [flow + at, shift + at]] = -row["reactance_pu"] / 100, -1
                if "angle_max_deg" in row:
                    apart += [across, -across]
                    limits += [radians(row["angle_max_deg"]), -radians(row["angle_min_deg"])]
        cost = np.zeros(len(ranges))
        cost[len(load) : flow] = [unit["cost_per_mwh"] for unit in units]
        result = linprog(cost, apart, limits, equal, [*load, *[0] * len(rows)], ranges)
        assert result.status in (0, 2), result.message
        return result.fun if result.status == 0 else inf


def random_study(seed, most_plans=3_000):
    """Three to five buses, with every kind of option, in any mode. The odd ninths keep clear of ties."""
    rng = np.random.default_rng([seed, 27])
    count, stages = int(rng.integers(3, 6)), int(rng.choice([1, 2, 2, 3]))
    name = MODES[rng.integers(len(MODES))]
    peak = (rng.random(count) < 0.75) * rng.integers(20, 70, count) + np.eye(count)[-1] * 20
    load = [
        (peak * (0.7 + 0.15 * at) * (0.6 if "_sc" in name else 1.1) + 1 / 9).round(3).tolist()
        for at in range(stages)
    ]
    share, prices = rng.uniform(0.6, 1), rng.integers(5, 60, 2).tolist()
    units = [
        {
            "generator": f"g{bus}",
            "bus": bus,
            "stage": at + 1,
            "dispatch_mw": mw,
            "capacity_mw": 1.5 * mw + 10 * bus,
            "cost_per_mwh": prices[bus],
        }
        for at in range(stages)
        for bus, mw in enumerate([share * sum(load[at]), (1 - share) * sum(load[at])])
    ]
    rows = _random_rows(rng, count, stages)
    projects = _random_projects(rng, rows, stages)
    mode = {"name": name}
    if "_sc" in name:
        mode["emergency_factor"] = float(rng.choice([1, 1.2, 0.9]))
        if rng.random() < 0.3:
            mode["outages"] = [row["name"] for row in rows[:3]]
    if "resched" in name and rng.random() < 0.5:
        mode["objective"] = "total"
    if rng.random() < 0.2:
        mode["budget"] = float(rng.integers(20, 120))
    budgets = [
        float(rng.integers(10, 80)) if stages > 1 and rng.random() < 0.25 else None for _ in range(stages)
    ]
    study = Study(load, units, rows, projects, budgets, mode)
    while _plan_count(study) > most_plans and any(row["max_new"] for row in rows if "project" not in row):
        row = rows[rng.integers(len(rows))]
        row["max_new"] -= (
            row["max_new"] > 0 and "project" not in row and rng.random() > 0.6 * ("replaces" in row)
        )
    return study


def random_secure_study(seed, most_plans=1_500):
    """The same with towers, busbars, generators and pairs of outages, and less load to make up for them."""
    study, rng = random_study(seed, most_plans), np.random.default_rng([seed, 28])
    name, rows, mode = study.mode["name"], study.rows, study.mode
    mode["name"] = (
        name if "_sc" in name else name.replace("static", "static_sc").replace("multistage", "multistage_sc")
    )
    mode["double_outages"] = bool(rng.random() < 0.4)
    mode["skip_radial"], mode["generator_outages"] = (
        bool(rng.random() < 0.2 + 0.5 * mode["double_outages"]),
        bool(rng.random() < 0.2),
    )
    mode["emergency_factor"] = float(rng.choice([1, 1.3, 0.9]))
    if rng.random() < 0.5:
        mode["outages"] = [row["name"] for row in rows[: rng.integers(4)]]
    share = (1 if "_sc" in name else 0.55) * rng.uniform(0.5, 0.9)
    study.load = [[round(share * mw, 3) for mw in each] for each in study.load]
    for at, load in enumerate(study.load):
        units = [unit for unit in study.units if unit["stage"] == at + 1]
        factor = sum(load) / sum(unit["dispatch_mw"] for unit in units)
        for unit in units:
            unit |= {"dispatch_mw": factor * unit["dispatch_mw"], "capacity_mw": 1.2 * sum(load)}
    for at in range(rng.integers(1, 4)):
        parts = [
            {"corridor": row["name"], "circuits": [1, 1, 2, "all"][rng.integers(4)]}
            for row in rng.choice(
                [row for row in rows if "replaces" not in row], rng.integers(1, 3), replace=False
            )
        ]
        parts = [
            parts,
            parts,
            [{"bus": int(rng.integers(len(study.load[0])))}],
            [*parts[:1], {"generator": "g1"}],
        ][rng.integers(4)]
        study.contingencies += [{"contingency": f"event {at}"} | part for part in parts]
    return study


def _plan_count(study):
    sizes = [row["max_new"] for row in study.rows if "project" not in row] + [1] * len(study.projects)
    return np.prod([float(len(study._histories({}, size))) for size in sizes])


def _random_rows(rng, count, stages):
    pairs = [(bus, int(rng.integers(bus))) for bus in range(1, count)]
    pairs += [rng.choice(count, 2, replace=False).tolist() for _ in range(rng.integers(2, 5))]
    angles = {"angle_min_deg": -9.0, "angle_max_deg": 12.0} if rng.random() < 0.25 else {}
    rows = [
        {
            "name": f"line {k}",
            "from_bus": start,
            "to_bus": end,
            "reactance_pu": round(rng.uniform(0.05, 0.6), 3),
            "existing": int(rng.choice(3, p=[0.2, 0.6, 0.2])),
            "rating_mw": int(rng.integers(3, 12)) * 10.0,
            "cost": float(rng.integers(15, 60)),
            "max_new": int(rng.integers(1, 3)),
            **angles,
        }
        for k, (start, end) in enumerate(pairs)
    ]
    for old in [row for row in rows if row["existing"]]:
        if stages > 1 and rng.random() < 0.2:
            old["last_stage"] = int(rng.integers(1, stages))
        changes = {
            "reconductor": {"rating_mw": 1.6 * old["rating_mw"]},
            "series": {"reactance_pu": old["reactance_pu"] / 2},
            "shifter": {
                "max_shift_deg": float(rng.choice([3, 8, 20])),
                "shift_deg": float(rng.choice([0, 0, 2])),
            },
            "open": {"kind": "open", "cost": float(rng.choice([0, 0, 2]))},
            "dc": {"kind": "dc", "rating_mw": 1.3 * old["rating_mw"]},
        }
        for kind in rng.choice(
            list(changes), rng.choice(3, p=[0.15, 0.45, 0.4]), replace=False, p=[0.18, 0.2, 0.34, 0.2, 0.08]
        ):
            row = {key: value for key, value in old.items() if key != "last_stage"}
            row |= {
                "name": f"{kind} {old['name']}",
                "replaces": old["name"],
                "existing": 0,
                "max_new": old["existing"],
            }
            row |= {"cost": float(rng.integers(2, 20))} | changes[kind]
            if rng.random() < 0.2:
                row["from_bus"], row["to_bus"] = row["to_bus"], row["from_bus"]
            rows.append(row)
    return rows


def _random_projects(rng, rows, stages):
    projects = [
        {"project": f"p{at}", "cost": float(rng.integers(0, 12))} for at in range(rng.choice([0, 0, 2, 3]))
    ]
    for at, project in enumerate(projects):
        for row in rng.choice(rows, rng.choice([0, 1, 2], p=[0.2, 0.4, 0.4]), replace=False):
            row["project"] = project["project"]
        extras = {
            "group": "route",
            "requires": f"p{rng.integers(max(at, 1))}",
            "earliest_stage": stages,
            "latest_stage": int(rng.integers(1, stages + 1)),
        }
        chances = 0.4, 0.35 * (at > 0), 0.15, 0.1
        project |= {
            key: value
            for (key, value), chance in zip(extras.items(), chances, strict=True)
            if rng.random() < chance
        }
        if "earliest_stage" in project:
            project.pop("latest_stage", None)
    return projects


def random_allowed_plan(problem, rng):
    built = rng.binomial(problem.max_new, rng.random(), problem.circuit_cost.shape)
    return problem.fitted(Plan.from_built(np.sort(built, axis=0)))
