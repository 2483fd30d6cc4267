"""An algorithm that lives outside the package and uses public names only. See docs/own-algorithm.md."""

from tep_runner import Algorithm, Plan, Search


class Grasp(Algorithm):
    """Build a plan from random picks among the best additions, remove what it does not need, and repeat."""

    shortlist: int = 3

    def default_stop(self, problem) -> dict[str, int]:
        return {"lps": 2_000 * problem.corridor_count, "stall": 50}

    def run(self, search: Search) -> None:
        while True:
            prune(search, self.build(search))
            search.end_iteration()

    def build(self, search: Search) -> Plan:
        problem, plan = search.problem, search.problem.least_plan()
        while not (now := search.judge(plan)).feasible:
            room = problem.room(plan)
            trials = [problem.fitted(plan.changed((0, k, 1))) for k in range(len(room)) if room[k] > 0]
            if not trials:
                break
            verdicts = [search.judge(trial) for trial in trials]
            relief = [
                (now.violation_mw - each.violation_mw) / (each.cost - now.cost or 1) for each in verdicts
            ]
            best = sorted(range(len(trials)), key=lambda at: -relief[at])[: self.shortlist]
            plan = trials[search.rng.choice(best)]
        return plan


def prune(search: Search, plan: Plan) -> None:
    for stage, corridor in sorted(plan.additions(), key=lambda where: -search.problem.circuit_cost[where]):
        while search.judge(fewer := plan.changed((stage, corridor, -1)), 0).feasible:
            plan = fewer
