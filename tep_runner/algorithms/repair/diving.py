"""Plans rounded from a guide's relaxation, a few circuits at a time."""

import numpy as np

from tep_runner.algorithms.moves import reinforced, reinforcement_cost, room_in_stage
from tep_runner.network.analysis import Guide
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

_MOST_BUSES = 400  # over the states of one relaxation
_MOST_STATES = 6
_LEAST_FRACTION = 0.02  # less is better left to a repair by duals
_WHOLE = 0.85  # all such fractions are rounded up at once
_ROUNDED_SHARE = 0.2  # of the other corridors that want a circuit


def dived(search: Search, guide: Guide, plan: Plan, states: list[State], noise: float) -> Plan:
    """Stage by stage, for the first few of these states. The plan may still fail."""
    problem = search.problem
    most_states = min(max(_MOST_BUSES // problem.bus_count, 1), _MOST_STATES)
    factors = search.rng.lognormal(0, noise, problem.corridor_count)[guide.first_twin]
    for stage in range(problem.stage_count):
        chosen = [state for state in states if problem.stage_of[state.period] == stage][:most_states]
        relaxation = guide.relaxation(chosen)
        while chosen:
            search.spend(1)
            cost = reinforcement_cost(problem, plan, stage) * factors
            wanted = relaxation(plan, room_in_stage(problem, plan, stage), cost)
            if wanted.max() < _LEAST_FRACTION:
                break
            count = max((wanted >= _WHOLE).sum(), 1 + int(_ROUNDED_SHARE * (wanted >= _LEAST_FRACTION).sum()))
            plan = reinforced(plan, stage, np.argsort(-wanted)[:count].tolist())
            search.effort.steps += 1
    return plan
