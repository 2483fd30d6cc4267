"""The constructive heuristic algorithm (thesis chapter 4)."""

import numpy as np

from tep_runner.algorithms.moves import pruned, reinforced
from tep_runner.algorithms.repair.construction import Step, construct, worst_state_step
from tep_runner.algorithms.repair.indices import IndexName, Sensitivity
from tep_runner.algorithms.search import Algorithm, Search
from tep_runner.evaluation.plan_states import is_large
from tep_runner.models.relaxation import Relaxation
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, State
from tep_runner.problem.settings import PositiveCount

_LP_BUDGET = 150_000  # corridors squared x outage states, which tracks the time that a step's LP takes


class Cha(Algorithm):
    index: IndexName = "vgs"
    outage_states: PositiveCount | None = None  # the most in one step's LP

    def run(self, search: Search) -> None:
        step = worst_state_step(Sensitivity(search), self.index)
        # On a large network the joint LP could hold one outage at most, and takes seconds to build each time.
        is_slow = is_large(search.problem) and not search.evaluator.by_power_flow
        if self.index in ("vgs", "garver") and not is_slow:
            most = self.outage_states or max(1, _LP_BUDGET // search.problem.corridor_count**2)
            step = _AllStatesStep(search, self.index == "vgs", most, fallback=step)
        pruned(search, construct(search, search.problem.empty_plan(), step))


class _AllStatesStep:
    """Rank by the relaxed model of all stages and failing outages together, earliest stage first."""

    def __init__(self, search: Search, voltage_law: bool, most_states: int, fallback: Step) -> None:
        self._search, self._voltage_law, self._most_states = search, voltage_law, most_states
        self._fallback = fallback
        self._binding: list[State] = []

    def __call__(self, plan: Plan, state: State) -> Plan | None:
        search, problem = self._search, self._search.problem
        failing = [state]
        if problem.mode.secure or problem.stage_count > 1:
            search.spend()
            failing = list(search.evaluator.failing_states(plan)) or failing
        stage_of = {each: int(problem.stage_of[each.period]) for each in failing}
        stage = min(stage_of.values())
        # A state that the plan already serves cannot bind the relaxation.
        outages = [each for each in failing if each.outage != INTACT]

        search.spend()
        relaxation = Relaxation(problem, search.effort, self._voltage_law, plan)
        urgent = [each for each in outages if stage_of[each] == stage][:1]
        kept = [each for each in self._binding if each in stage_of]
        relaxation.add_states(list(dict.fromkeys(urgent + kept))[: self._most_states])
        relaxed = relaxation.solve(sorted(outages, key=stage_of.__getitem__), self._most_states)
        self._binding = relaxed.binding

        # The multistage index: among circuits wanted now, the flow that they carry in the end.
        flow_mw = (relaxed.built[stage] > 1e-7) * relaxed.built[-1] * problem.rating_mw(State(0))
        if not flow_mw.any():
            return self._fallback(plan, min(failing, key=stage_of.__getitem__))
        return reinforced(plan, stage, [int(np.argmax((flow_mw / problem.unit_mw).round(6)))])
