"""Taking the cheaper parts of another plan."""

import numpy as np

from tep_runner.algorithms.local.graph import connected_groups, differing
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search


def merged(search: Search, plan: Plan, donor: Plan) -> Plan:
    """A feasible plan, with each connected piece of the donor that is cheaper and keeps it feasible."""
    saving = ((plan.added - donor.added) * search.problem.scaled.circuit).sum(axis=0)
    search.analysis.set_base(plan)
    for piece in connected_groups(search.problem, differing(plan, donor)):
        if saving[piece].sum() > 1e-9 or search.problem.mode.is_priced or search.problem.budgets.exist:
            trial = search.problem.options.followed(Plan(np.where(piece, donor.added, plan.added)), plan)
            if search.judge(trial, 0.0).feasible and search.cost(trial) < search.cost(plan):
                plan = trial
    return plan
