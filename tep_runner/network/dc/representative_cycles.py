"""Pricing a plan with storage on a few cycles, which the passes over the whole year correct.

A mean of days would hide the few peaks that decide what a store or a plant is worth. So real cycles stand for
the others. At first they are evenly spread. After each pass they are chosen and weighted afresh, so that what
each option would save in them adds up to what it would save in the year.
"""

import numpy as np
from scipy.optimize import nnls

from tep_runner.models.effort import Effort
from tep_runner.network.dc.cycles import Cycles
from tep_runner.network.pricer import Pricer, Pricing, pricing_cache
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

# Periods x (buses + units) in one pricing, which takes about half a microsecond for each.
_FIRST_CELLS, _MOST_CELLS = 150_000, 600_000
_GROWTH = 1.5
_FEWEST_CYCLES = 4
# What the chosen cycles are to match besides the savings, and how much that counts against one of those:
_HOURS_WEIGHT, _COST_WEIGHT = 3.0, 3.0
_EVENNESS = 2.2  # keeps one cycle from standing for too many
_LEAST_AT_STAKE = 0.05  # of the typical cost


class CyclePricer(Pricer):
    patience = 80

    def __init__(self, problem: Problem, cycles: Cycles, effort: Effort) -> None:
        super().__init__(problem)
        self._cycles, self._effort, timetable = cycles, effort, problem.timetable
        self._by_stage = pricing_cache(problem.corridor_count)
        self._all = [timetable.cycles(given) for given in range(len(timetable.given))]
        cells = len(self._all) * len(self._all[0][0]) * (problem.bus_count + len(problem.fleet))
        self._count = max(_FIRST_CELLS / cells, _FEWEST_CYCLES) if timetable.is_sampled else np.inf
        self._most_count = max(min(_MOST_CELLS / cells, len(self._all[0])), self._count)
        self._chosen = [self._choice(given) for given in range(len(self._all))]
        self.is_slow = self._count < len(self._all[0])

    def refine(self) -> bool:
        if self._count >= self._most_count:
            return False
        self._count = min(_GROWTH * self._count, self._most_count)
        return self._choose()

    def refit(self) -> bool:
        return self._count < len(self._all[0]) and self._choose()

    def _choose(self) -> bool:
        self._chosen = [self._choice(given) for given in range(len(self._all))]
        self._by_stage.clear()
        self._by_plan.clear()
        return True

    def _choice(self, given: int) -> dict[range, float]:
        """Cycles, each with how many times its own weight it counts."""
        cycles, hours = self._all[given], self.problem.timetable.hours
        if self._count >= len(cycles):
            return dict.fromkeys(cycles, 1.0)
        weight = np.array([hours[each.start : each.stop].sum() for each in cycles]).clip(min=1e-12)
        if all(each.start in self._cycles.lately for each in cycles):
            chosen, times = _matching(self._outcomes(cycles), weight / weight.sum(), int(self._count))
        else:
            middles = (np.arange(int(self._count)) + 0.5) / int(self._count) * weight.sum()
            chosen, counts = np.unique(weight.cumsum().searchsorted(middles), return_counts=True)
            times = counts / counts.sum() * weight.sum() / weight[chosen]
        return {
            cycles[at]: each for at, each in zip(chosen.tolist(), times.tolist(), strict=True) if each > 0
        }

    def _outcomes(self, cycles: list[range]) -> Floats:
        """By cycle, in the last pass: its cost, and each option's saving as a share of what is at stake."""
        problem, found = self.problem, [self._cycles.lately[each.start] for each in cycles]
        least = _LEAST_AT_STAKE * problem.scaled.typical * problem.scaled.unit
        price = problem.circuit_cost[problem.stage_of[cycles[0].start], problem.max_new > 0].clip(min=least)
        saving, cost = (
            np.array([each.saving[0, problem.max_new > 0] for each in found]),
            np.array([each.cost for each in found]),
        )
        size = np.abs(saving).sum(axis=0)
        # An option that is far from paying matters little.
        shares = saving / np.maximum(price, size) * np.minimum(2 * size / price, 1.0)
        return np.column_stack([shares, _COST_WEIGHT * cost / (np.abs(cost).sum() or 1.0)])

    def _priced(self, plan: Plan) -> Pricing:
        stages = [self._of_stage(plan, stage) for stage in range(self.problem.stage_count)]
        return Pricing(sum(each.cost for each in stages), np.stack([each.saving for each in stages], axis=1))

    def _of_stage(self, plan: Plan, stage: int) -> Pricing:
        if (key := (stage, plan.built[stage].astype(np.int8).tobytes())) not in self._by_stage:
            found = [
                (times, self._cycles.cost(plan, cycle, self._effort))
                for chosen in self._chosen
                for cycle, times in chosen.items()
                if self.problem.stage_of[cycle.start] == stage
            ]
            saving = np.sum([times * each.saving for times, each in found], axis=0)
            self._by_stage[key] = Pricing(sum(times * each.cost for times, each in found), saving)
            self.priced_count += 1
        return self._by_stage[key]


def _matching(amounts: Floats, share: Floats, count: int) -> tuple[Ints, Floats]:
    """Rows, and multipliers that make their sum near that of all rows: by orthogonal matching pursuit."""
    amounts, penalty = np.column_stack([amounts, _HOURS_WEIGHT * share]), _EVENNESS * share
    wanted, size = amounts.sum(axis=0), np.sqrt((amounts**2).sum(axis=1) + penalty**2)
    chosen, times, lacking = list[int](), np.zeros(0), wanted
    for _ in range(count):
        fit = amounts @ lacking / size
        fit[chosen] = -np.inf
        chosen.append(int(fit.argmax()))
        matrix = np.vstack([amounts[chosen].T, np.diag(penalty[chosen])])
        times = nnls(matrix, np.pad(wanted, (0, len(chosen))), maxiter=100 * count)[0]
        lacking = wanted - times @ amounts[chosen]
    return np.array(chosen), times
