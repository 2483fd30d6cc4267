"""Special tabu search (thesis 5.3): always move to the best neighbour that was never visited."""

from math import inf

import numpy as np

from tep_runner.algorithms.moves import reinforced, remove_unneeded, room_in_stage
from tep_runner.algorithms.search import Algorithm, Search, decision_count
from tep_runner.algorithms.stop import Stop
from tep_runner.algorithms.thesis.neighbourhood import Neighbourhood
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Count, PositiveCount, Share

_PENALTY_STEP = 1.3
_PENALTY_RANGE = 1e4


class Sts(Algorithm):
    per_index: PositiveCount = 2
    random_picks: Count = 2
    reuse: Share = 0.95
    swaps: Count = 30  # sampled per iteration
    restart_after: PositiveCount = 60  # iterations without a cheaper plan

    def default_stop(self, problem: Problem) -> Stop:
        decisions = decision_count(problem)
        return Stop(lps=min(20_000 + 4_000 * decisions, 700_000), stall=min(200 + 40 * decisions, 8_000))

    def run(self, search: Search) -> None:
        problem = search.problem
        neighbourhood = Neighbourhood(search, self.per_index, self.random_picks, self.reuse)
        usual_penalty = float(np.median(problem.scaled.per_mw))
        visited: set[bytes] = set()
        plan = problem.empty_plan()
        while True:
            plan = neighbourhood.repair(plan)
            if search.judge(plan).feasible:
                plan = remove_unneeded(search, plan)
            self._walk(search, neighbourhood, plan, visited, usual_penalty)
            plan = _thinned(search.leader or plan, search.rng)

    def _walk(
        self,
        search: Search,
        neighbourhood: Neighbourhood,
        plan: Plan,
        visited: set[bytes],
        usual_penalty: float,
    ) -> None:
        """The penalty on violation swings, which keeps the walk along the edge of feasibility."""
        penalty, cheapest, idle = usual_penalty, inf, 0
        while idle < self.restart_after:
            search.end_iteration()
            visited.add(plan.key)
            verdict = search.judge(plan)
            search.evaluator.anchor(plan)
            idle += 1
            if verdict.feasible and (cost := search.problem.scaled.of(plan)) < cheapest:
                cheapest, idle = cost, 0
            neighbours = _cheaper_neighbours(search.problem, plan) + self._swaps(search, plan)
            if verdict.failing_state is None:
                penalty = max(penalty / _PENALTY_STEP, usual_penalty / _PENALTY_RANGE)
            else:
                penalty = min(penalty * _PENALTY_STEP, usual_penalty * _PENALTY_RANGE)
                neighbours += next(neighbourhood.additions(plan, verdict.failing_state))
            chosen = _best(search, [trial for trial in neighbours if trial.key not in visited], penalty)
            if chosen is None:
                return
            plan = chosen

    def _swaps(self, search: Search, plan: Plan) -> list[Plan]:
        """Plans with one circuit moved to a corridor that shares a bus with its own."""
        problem, rng, additions = search.problem, search.rng, plan.additions()
        swapped = []
        for pick in rng.integers(len(additions), size=self.swaps) if additions else ():
            stage, corridor = additions[pick]
            bus = (problem.from_bus, problem.to_bus)[rng.integers(2)][corridor]
            adjacent = (problem.from_bus == bus) | (problem.to_bus == bus)
            options = np.flatnonzero(adjacent & (room_in_stage(problem, plan, stage) > 0))
            if len(options) > 0:
                other = int(options[rng.integers(len(options))])
                swapped.append(reinforced(plan.changed((stage, corridor, -1)), stage, [other]))
        return swapped


def _cheaper_neighbours(problem: Problem, plan: Plan) -> list[Plan]:
    """Each circuit removed, or put off by a stage. Bringing one forward is among the additions."""
    additions = plan.additions()
    removed = [plan.changed((stage, corridor, -1)) for stage, corridor in additions]
    return removed + [
        plan.changed((stage, corridor, -1), (stage + 1, corridor, 1))
        for stage, corridor in additions
        if stage + 1 < problem.stage_count
    ]


def _best(search: Search, neighbours: list[Plan], penalty: float) -> Plan | None:
    """The least cost plus penalised violation. Cheapest first, so that the rest can be cut off."""
    best, best_score = None, inf
    costs = {plan: search.problem.scaled.of(plan) for plan in neighbours}
    for plan in sorted(costs, key=costs.__getitem__):
        if costs[plan] >= best_score:
            break
        score = costs[plan] + penalty * search.judge(plan, (best_score - costs[plan]) / penalty).violation_mw
        if score < best_score:
            best, best_score = plan, score
    return best


def _thinned(plan: Plan, rng: np.random.Generator) -> Plan:
    """Diversification: the plan with a random share of its corridors emptied."""
    return Plan(plan.added * (rng.random(plan.added.shape[1]) > rng.uniform(0.1, 0.6)))
