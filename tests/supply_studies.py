"""Random studies with hours, stores, plants, hourly ratings and lost load, costed on a plain LP.

The LP follows docs/storage.md, and shares nothing with the product.
"""

from dataclasses import dataclass, field
from functools import cache
from math import inf, radians

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.sparse import coo_array
from studies import COST_UNIT, Study, random_secure_study, random_study

from tep_runner import load_system
from tep_runner.planning.posing import make_problem
from tep_runner.problem.mode import Mode


class Lp:
    def __init__(self):
        self.bounds, self.costs, self.entries, self.sums = [], [], [], []

    def variable(self, low=None, high=None, cost=0.0):
        self.bounds.append((low, high))
        self.costs.append(cost)
        return len(self.costs) - 1

    def equate(self, terms, total=0.0):
        self.entries += [(value, len(self.sums), variable) for value, variable in terms]
        self.sums.append(total)

    def least(self):
        values, *where = zip(*self.entries, strict=True)
        matrix = coo_array((values, where), (len(self.sums), len(self.costs)))
        result = linprog(self.costs, A_eq=matrix, b_eq=self.sums, bounds=self.bounds)
        assert result.status in (0, 2), result.message
        return result.fun if result.status == 0 else inf


@dataclass(eq=False)
class SupplyStudy(Study):
    hours: list = field(default_factory=list)  # each with its duration and factors
    stores: list = field(default_factory=list)
    cycle_rows: int = 24
    row_hours: float = 1.0

    def tables(self):
        tables = super().tables() | {"profiles": pd.DataFrame(self.hours)}
        tables["buses"]["profile"] = "load"
        stores = [each | {"bus": f"b{each['bus']}"} for each in self.stores]
        return tables | ({"storage": pd.DataFrame(stores)} if stores else {})

    def system(self):
        sizes = {"row_hours": self.row_hours, "cycle_hours": self.cycle_rows * self.row_hours}
        return load_system(self.tables(), cost_unit=COST_UNIT, **sizes)

    def problem(self):
        return make_problem(self.system(), Mode(**self.mode))

    def least_operation(self):
        has_gain = any(unit["cost_per_mwh"] < 0 for unit in self.units)
        return -inf if has_gain and self.mode.get("objective") == "total" else 0.0

    def operation(self, built, projects=()):
        total, supplying = 0.0, {each.get("project") for each in self.units + self.stores}
        for at, stage in reversed(list(enumerate(self.stages))):
            has = {
                each["project"] for each, history in zip(self.projects, projects, strict=True) if history[at]
            }
            circuits = self.circuits(stage, [history[at] for history in built])
            total += (
                self._discount()[at]
                / COST_UNIT
                * self._yearly_cost(stage, circuits, frozenset(has & supplying))
            )
            if total == inf:
                break
        return total

    @cache  # noqa: B019
    def _yearly_cost(self, stage, circuits, projects):
        def present(rows):
            return [
                each
                for each in rows
                if each.get("stage", stage) == stage and each.get("project") in (None, *projects)
            ]

        units, stores, is_secure = present(self.units), present(self.stores), "_sc" in self.mode["name"]
        outages = list(
            Study(self.load, units, self.rows, [], [], self.mode, self.contingencies).outages(circuits)
        )
        names = {unit["generator"] for unit in units}
        outages = [
            (left, tuple(names.intersection(lost)), buses) for left, lost, buses in outages * is_secure
        ]
        outages = [each for each in outages if each != (circuits, (), ())]
        lp, size = Lp(), self.cycle_rows if self.stores else 1
        for cycle in (self.hours[first : first + size] for first in range(0, len(self.hours), size)):
            levels = [
                [lp.variable(self._reserve(each), each["energy_mwh"]) for each in stores] for _ in cycle
            ]
            for at, hour in enumerate(cycle):
                outputs, supply = self._intact(lp, stage, hour, units, stores, levels[at - 1], levels[at])
                self._network(lp, stage, hour, circuits, supply, 1, ())
                for left, lost, buses in outages:
                    supply = self._after_outage(lp, hour, units, outputs, lost)
                    reserves = [
                        self._reserve(each) / self.mode.get("storage_reserve_hours", 1) for each in stores
                    ]
                    supply += [
                        (each["bus"], 1, lp.variable(0, mw))
                        for each, mw in zip(stores, reserves, strict=True)
                    ]
                    self._network(lp, stage, hour, left, supply, self.mode.get("emergency_factor", 1), buses)
        cost = lp.least()
        return cost if cost == inf or self.mode.get("objective") == "total" else 0.0

    def _reserve(self, store):
        hours = self.mode.get("storage_reserve_hours", 1) * ("_sc" in self.mode["name"])
        return min(hours * store["power_mw"], store["energy_mwh"])

    def _range(self, unit, hour, column=None):
        own = "capacity_mw" if "resched" in self.mode["name"] else "dispatch_mw"
        factor = hour.get(unit.get("profile"), 1)
        least = min(unit.get("min_mw", 0) * self.mode.get("min_generation", 0), unit[own] * factor)
        return least, unit[column or own] * factor

    def _intact(self, lp, stage, hour, units, stores, before, after):
        weight, carbon = hour["duration"], self.mode.get("carbon_price", 0)
        outputs = [
            lp.variable(
                *self._range(each, hour),
                weight * (each["cost_per_mwh"] + carbon * each.get("co2_t_per_mwh", 0)),
            )
            for each in units
        ]
        supply = [(unit["bus"], 1, output) for unit, output in zip(units, outputs, strict=True)]
        for store, old, new in zip(stores, before, after, strict=True):
            charge, discharge = (
                lp.variable(0, store["power_mw"], cost) for cost in (0, weight * store["cost_per_mwh"])
            )
            stored = [(-self.row_hours * store["efficiency"], charge), (self.row_hours, discharge)]
            lp.equate([(1, new), (-1, old), *stored])
            supply += [(store["bus"], -1, charge), (store["bus"], 1, discharge)]
        if price := self.mode.get("value_of_lost_load"):
            supply += [
                (bus, 1, lp.variable(0, mw * hour["load"], weight * price))
                for bus, mw in enumerate(self.load[stage - 1])
            ]
        return outputs, supply

    def _after_outage(self, lp, hour, units, outputs, lost):
        supply = []
        for unit, output in zip(units, outputs, strict=True):
            if unit["generator"] not in lost:
                moved = lp.variable(*self._range(unit, hour, "capacity_mw" if lost else None))
                supply.append((unit["bus"], 1, moved))
                if "max_redispatch" in self.mode and not lost:
                    reach = self.mode["max_redispatch"] * self._range(unit, hour, "capacity_mw")[1]
                    lp.equate([(1, moved), (-1, output), (1, lp.variable(-reach, reach))])
        return supply

    def _network(self, lp, stage, hour, circuits, supply, emergency_factor, lost_buses):
        angles, supply = [lp.variable(-100, 100) for _ in self.load[0]], list(supply)
        for row, count in zip(self.rows, circuits, strict=True):
            if count:
                rating = row["rating_mw"] * emergency_factor * hour.get(row.get("profile"), 1)
                flow, across = (
                    lp.variable(-rating, rating),
                    [(1, angles[row["from_bus"]]), (-1, angles[row["to_bus"]])],
                )
                supply += [(row["from_bus"], -count, flow), (row["to_bus"], count, flow)]
                if row.get("kind") != "dc":
                    middle, swing = radians(row.get("shift_deg", 0)), radians(row.get("max_shift_deg", 0))
                    shift = lp.variable(middle - swing, middle + swing)
                    lp.equate([*across, (-row["reactance_pu"] / 100, flow), (-1, shift)])
                    if "angle_max_deg" in row:
                        lp.equate(
                            [
                                *across,
                                (
                                    -1,
                                    lp.variable(radians(row["angle_min_deg"]), radians(row["angle_max_deg"])),
                                ),
                            ]
                        )
        for bus, mw in enumerate(self.load[stage - 1]):
            if bus not in lost_buses:
                lp.equate([(share, each) for at, share, each in supply if at == bus], mw * hour["load"])


def random_supply_study(seed, most_plans=250, hour_count=None):
    """One of the other random studies, with a few hours, and projects that build plants and stores."""
    rng = np.random.default_rng([seed, 29])
    base = (random_secure_study if rng.random() < 0.3 else random_study)(seed, most_plans / 4)
    mode, count, stages = base.mode, len(base.load[0]), len(base.load)
    mode.pop("double_outages", None)
    durations = (
        rng.integers(1, 4, hour_count or rng.integers(2, 6))
        if rng.random() < 0.4
        else np.ones(hour_count or 4)
    )
    hours = [
        {
            "hour": f"h{at}",
            "duration": 8760 * each / durations.sum(),
            "load": round(rng.uniform(0.45, 1.1), 3),
            "wind": round(rng.uniform(-0.1, 1), 3) * 1.0,
            "weather": round(rng.uniform(0.75, 1.35), 3),
        }
        for at, each in enumerate(durations)
    ]
    study = SupplyStudy(**vars(base), hours=[each | {"wind": max(each["wind"], 0)} for each in hours])
    study.cycle_rows, study.row_hours = int(rng.choice([2, 3, 24])), float(rng.choice([1, 1, 0.5, 3]))
    for row in study.rows:
        row |= {"profile": "weather"} if rng.random() < 0.3 and row.get("kind") != "open" else {}
    if rng.random() < 0.7:
        mode["name"] = mode["name"].removesuffix("_resched") + "_resched"
        mode["objective"] = "total" if rng.random() < 0.75 else "investment"
    _add_supply(rng, study, count, stages)
    if mode.get("objective") == "total":
        mode |= {"value_of_lost_load": float(rng.choice([70, 300, 5000]))} if rng.random() < 0.5 else {}
        mode |= {"carbon_price": 30.0} if rng.random() < 0.4 else {}
    mode |= {"min_generation": True} if rng.random() < 0.2 else {}
    if "_sc" in mode["name"]:
        mode["storage_reserve_hours"] = float(rng.choice([1, 1, 0.5, 4]))
        if "resched" in mode["name"] and rng.random() < 0.2:
            mode["max_redispatch"] = float(rng.choice([0, 0.1, 0.4]))
    return study


def _add_supply(rng, study, count, stages):
    for unit in study.units:
        unit |= {"co2_t_per_mwh": 0.9 - 0.5 * unit["bus"], "dispatch_mw": 1.1 * unit["dispatch_mw"]}
        unit["capacity_mw"] = max(unit["capacity_mw"], unit["dispatch_mw"])
    for at in range(rng.integers(1, 4 - (stages > 2))):
        own = {"bus": int(rng.integers(count))} | ({"stage": stages} if rng.random() < 0.15 else {})
        if rng.random() < 0.15 and study.projects:
            own["project"] = study.projects[0]["project"]
        elif rng.random() < 0.85:
            study.projects.append({"project": f"supply {at}", "cost": float(rng.integers(3, 45))})
            own["project"] = f"supply {at}"
        mw = float(rng.integers(10, 50))
        if rng.random() < 0.55:
            sizes = {
                "power_mw": mw,
                "energy_mwh": mw * rng.choice([0.6, 1.5, 4]),
                "efficiency": rng.choice([0.7, 0.9, 1]),
            }
            study.stores.append(
                {"storage": f"store {at}", "cost_per_mwh": rng.choice([0.0, 2.0])} | own | sizes
            )
            continue
        plant = {
            "generator": f"plant {at}",
            "capacity_mw": 1.4 * mw,
            "dispatch_mw": mw,
            "min_mw": rng.choice([0, 0.3 * mw]),
        }
        kinds = [
            {"cost_per_mwh": rng.choice([0, 0, -8]), "profile": "wind"},
            {"cost_per_mwh": rng.integers(5, 70)},
        ]
        study.units.append(plant | own | kinds[rng.integers(2)])
