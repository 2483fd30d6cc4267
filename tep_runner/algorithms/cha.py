"""The constructive heuristic algorithm (thesis chapter 4)."""

import numpy as np

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.algorithms.moves import pruned, reinforced
from tep_runner.algorithms.repair.construction import Step, construct, worst_state_step
from tep_runner.algorithms.repair.indices import IndexLps, IndexName
from tep_runner.models.relaxation import Relaxation
from tep_runner.problem.arrays import NONE
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.settings import PositiveCount
from tep_runner.search.iterations import Iteration
from tep_runner.search.search import Search

_LP_BUDGET = 150_000  # corridors squared x outage states, which tracks the time that a step's LP takes


class Cha(Algorithm):
    index: IndexName = "vgs"
    outage_states: PositiveCount | None = None  # the most in one step's LP
    look_ahead: bool = True  # whether a step's LP holds the later stages too

    def run(self, search: Search) -> None:
        problem, step, joint = search.problem, worst_state_step(IndexLps(search), self.index), None
        # On a large network the joint LP could hold one outage at most, and takes seconds to build each time.
        is_slow = problem.is_large and not search.analysis.by_power_flow
        if self.index in ("vgs", "garver") and not is_slow:
            step = joint = _AllStatesStep(search, self, fallback=step)

        def note(before: Plan, after: Plan) -> None:
            lp_value = joint.lp_value if joint else None
            search.construction.append(Iteration.between(problem, before, after, lp_value))

        plan = construct(search, problem.empty_plan(), step, each_step=note)
        if search.judge(plan, 0.0).feasible:  # so its LP would add nothing
            search.construction.append(Iteration(0.0 if joint else None, problem.cost(plan)))
        plan = pruned(search, plan)
        if search.evaluator.overspending(plan):
            self._try_other_routes(search, plan)

    def _try_other_routes(self, search: Search, plan: Plan) -> None:
        """The indices know no budget. So build afresh without each part of the plan, dearest first."""
        problem, index_lps, project = search.problem, IndexLps(search), search.problem.options.rules.project
        for _, option in sorted(plan.additions(), key=lambda where: -problem.circuit_cost[where]):
            closed = (
                tuple(np.flatnonzero(project == project[option]).tolist())
                if project[option] != NONE
                else (option,)
            )
            step = worst_state_step(index_lps, self.index, closed=closed)
            pruned(search, construct(search, problem.empty_plan(), step, closed=closed))
            if search.leader is not None:
                return


class _AllStatesStep:
    """Rank by the relaxed model of all stages and failing outages together, earliest stage first."""

    def __init__(self, search: Search, settings: Cha, fallback: Step) -> None:
        self._search, self._fallback, self._look_ahead = search, fallback, settings.look_ahead
        self._voltage_law = settings.index == "vgs"
        self._most_states = settings.outage_states or max(1, _LP_BUDGET // search.problem.corridor_count**2)
        self._binding: list[State] = []
        self.lp_value = 0.0  # of the last step

    def __call__(self, plan: Plan, state: State) -> Plan | None:
        search, problem = self._search, self._search.problem
        failing = [state]
        if problem.mode.secure or problem.stage_count > 1:
            search.spend()
            failing = list(search.evaluator.failing_states(plan)) or failing
        stage_of = {each: int(problem.stage_of[each.period]) for each in failing}
        stage = min(stage_of.values())
        last_stage = problem.stage_count if self._look_ahead else stage
        stage_of = {each: at for each, at in stage_of.items() if at <= last_stage}
        # A state that the plan already serves cannot bind the relaxation.
        outages = [each for each in stage_of if not each.is_intact]

        search.spend()
        relaxation = Relaxation(problem.equipped(plan), search.effort, self._voltage_law, plan, last_stage)
        urgent = [each for each in outages if stage_of[each] == stage][:1]
        kept = [each for each in self._binding if each in stage_of]
        relaxation.add_states(list(dict.fromkeys(urgent + kept))[: self._most_states])
        relaxed = relaxation.solve(sorted(outages, key=stage_of.__getitem__), self._most_states)
        self._binding, self.lp_value = relaxed.binding, relaxed.cost

        # The multistage index: among circuits wanted now, the flow that they carry in the end.
        flow_mw = (relaxed.built[stage] > 1e-7) * relaxed.built[-1] * problem.normal.rating_mw
        if not flow_mw.any():
            return self._fallback(plan, min(stage_of, key=stage_of.__getitem__))
        return reinforced(problem, plan, stage, [int(np.argmax((flow_mw / problem.unit_mw).round(6)))])
