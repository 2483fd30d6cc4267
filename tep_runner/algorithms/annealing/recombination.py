"""Recombination by branch and bound: the cheapest plan that builds only what some parent builds."""

import numpy as np

from tep_runner.algorithms.search import Search
from tep_runner.models.branching import Watcher, branch_and_bound
from tep_runner.models.expansion import ExpansionModel
from tep_runner.problem.arrays import Floats
from tep_runner.problem.plan import Plan

# A node limit rather than a time limit, so that one seed gives one plan.
_OPTIONS = {"mip_max_nodes": 400, "mip_allow_cut_separation_at_nodes": False, "mip_pscost_minreliable": 0}


def best_combination(search: Search, parents: list[Plan]) -> Plan:
    """No dearer than the first parent, which must be feasible. The model holds the intact states only."""
    most_new = np.max([parent.built[-1] for parent in parents], axis=0)
    model, found = ExpansionModel(search.problem, "disjunctive", search.effort, most_new), [parents[0]]
    model.program.set_options(**_OPTIONS)

    def on_solution(values: Floats) -> None:
        plan = model.investment.plan(values)
        if search.judge(plan, 0.0).feasible:
            found.append(plan)

    search.spend()
    search.effort.lp_count += 1
    start, watcher = (
        model.investment.binary_values(parents[0]),
        Watcher(on_solution, lambda _bound: search.poll()),
    )
    branch_and_bound(model.program, model.investment.binaries, start, watcher)
    return min(found, key=search.problem.scaled.of)
