"""The one evaluator that every algorithm shares."""

from collections import OrderedDict
from itertools import cycle
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.models.effort import Effort
from tep_runner.network.choice import network_model
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.errors import InputError
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Count, Settings


class EvaluatorSettings(Settings):
    """The `evaluator.*` keys. See docs/configuration.md."""

    path: Literal["fast", "lp"] = "fast"
    violation: Literal["overload", "shedding"] = "overload"
    cache_plans: Count = 200_000


class Verdict(NamedTuple):
    cost: float  # the objective if feasible, and else the investment
    violation_mw: float  # 0 if feasible; only a lower bound unless `complete`
    complete: bool
    failing_state: State | None  # the worst one seen

    @property
    def feasible(self) -> bool:
        return self.violation_mw == 0.0


class Evaluator:
    """Judges plans by the network model's analysis, remembers recent verdicts and counts the effort.

    Among very many periods it judges only the active ones. See `search.critical_hours`.
    """

    def __init__(self, problem: Problem, settings: EvaluatorSettings | None = None) -> None:
        self.problem, self.settings = problem, settings or EvaluatorSettings()
        self.model, self.effort = network_model(problem), Effort()
        self.analysis = self.model.analysis(self.effort, self.settings.violation, self.settings.path == "lp")
        self.pricer = self.analysis.pricer() if problem.mode.is_priced else None
        self.prices_slowly = self.pricer is not None and self.pricer.is_slow
        self.revision = 0  # rises when the verdicts and costs that it has given may no longer hold
        self.overruled: dict[Plan, Verdict] = {}  # where verification found otherwise
        self._cache: OrderedDict[bytes, Verdict] = OrderedDict()
        # The slots in the order in which they make way: the least extreme first.
        extremity = np.arange(len(self.analysis.periods)) % problem.timetable.active_rows
        self._giving_way = cycle(np.argsort(-extremity, kind="stable"))

    def for_compiling(self) -> "Evaluator":
        """Itself or, where a search takes DC proposals, one with the kernels that those will need."""
        if self.analysis.guide is None:
            return self
        evaluator = Evaluator(self.analysis.guide.plain_dc())
        if evaluator.analysis.kernels is not None:
            evaluator.analysis.kernels.compile_states()
        return evaluator

    def judge(self, plan: Plan, cutoff_mw: float = inf, changed: int = 0) -> Verdict:
        """Stops once the violation is known to exceed the cut-off: pass 0 to learn only feasibility.

        `changed`, the corridor last altered, lets the states that such a change broke before go first.
        """
        if plan.added.shape != (shape := self.problem.circuit_cost.shape):  # the kernels check no bounds
            raise InputError(f"a plan here has the shape {shape} (stages, corridors), not {plan.added.shape}")
        if self.overruled and plan in self.overruled:
            return self.overruled[plan]
        verdict = self._cache.get(key := plan.key)
        if verdict is None or not (verdict.complete or verdict.violation_mw > cutoff_mw):
            self.effort.count_lps()
            violation_mw, state = self.analysis.violation(plan, cutoff_mw, changed)
            cost = self.problem.cost(plan) if violation_mw else self.objective(plan)
            verdict = Verdict(cost, violation_mw, violation_mw <= cutoff_mw, state)
            self._cache[key] = verdict
        self._cache.move_to_end(key)
        if len(self._cache) > self.settings.cache_plans:
            self._cache.popitem(last=False)
        return verdict

    def objective(self, plan: Plan) -> float:
        """By the analysis, in the user's money. It counts no effort."""
        return self.problem.cost(plan) + (self.pricer.of(plan).cost if self.pricer else 0.0)

    def overspending(self, plan: Plan) -> float:
        """By how much it breaks the budgets, all together, in the user's money. It counts no effort."""
        problem = self.problem
        if not problem.budgets.exist:
            return 0.0
        on_shunts = self.pricer.of(plan).invested if self.pricer and problem.mode.shunt_cost else 0.0
        return float(problem.budgets.excess(problem.options.invested(plan) + on_shunts).sum())

    def serves_active_periods(self, plan: Plan) -> bool:
        """A second look at a plan that was counted, after `revision` may have risen."""
        known = self._cache.get(plan.key)
        return known.feasible if known else self.analysis.violation(plan, 0.0)[1] is None

    def take_in(self, periods: Ints) -> None:
        """Judge these too from now on, in place of those that have been active longest."""
        new = np.setdiff1d(periods, self.analysis.periods)
        if len(new) > 0:
            self.analysis.activate(np.fromiter(self._giving_way, np.int64, len(new)), new)
            self._revise()

    def refine_prices(self) -> bool:
        """See `Pricer.refine`."""
        if is_refined := self.pricer is not None and self.pricer.refine():
            self._revise()
        return is_refined

    def refit_prices(self) -> bool:
        """See `Pricer.refit`."""
        if is_refitted := self.pricer is not None and self.pricer.refit():
            self._revise()
        return is_refitted

    def _revise(self) -> None:
        self._cache.clear()  # a failure stands, but its state may no longer be active
        self.revision += 1

    def best_of(
        self, gross: Ints, changed: Ints, handicap_mw: Floats, enough_mw: float, most_mw: float
    ) -> tuple[int, float] | None:
        """Which plan, of a list of `Options.gross`, has the least handicap plus violation, and its MW.

        Each is cut off by `most_mw` and the best before it; the first below `enough_mw` is taken.
        A plan whose handicap alone rules it out is neither judged nor counted.
        """
        found = (
            None if self.overruled else self.analysis.best_of(gross, changed, handicap_mw, enough_mw, most_mw)
        )
        if found is not None:
            self.effort.count_lps(found[2])
            return None if found[0] < 0 else found[:2]
        chosen, least_mw = None, most_mw
        for at, handicap in enumerate(handicap_mw.tolist()):
            if handicap < least_mw:
                plan = self.problem.options.plan_with(gross[at])
                violation_mw = self.judge(plan, least_mw - handicap, int(changed[at])).violation_mw
                if handicap + violation_mw < least_mw:
                    chosen, least_mw = (at, violation_mw), handicap + violation_mw
                    if least_mw < enough_mw:
                        break
        return chosen

    def overrule(self, checked: Verification) -> None:
        """From now on, give the plain LP's verdict on this plan."""
        state, shed_mw = checked.worst_state, checked.load_shed_mw
        self.overruled[checked.plan] = (
            Verdict(checked.cost, 0.0, True, None)
            if checked.feasible
            else Verdict(checked.cost, max(shed_mw, self.problem.tolerance_mw), True, state)
        )

    def failing_states(self, plan: Plan) -> dict[State, float]:
        """Each state that sheds, with its MW, worst first. Counts as one plan judged."""
        self.effort.count_lps()
        failures = sorted(
            self.analysis.failures(plan), key=lambda each: -round(each.shed_mw / self.problem.unit_mw, 6)
        )
        return {each.state: each.shed_mw for each in failures}
