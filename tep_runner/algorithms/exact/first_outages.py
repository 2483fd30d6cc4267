"""The outages to begin a proof with: those that reject most of the plans just cheaper than the best."""

from collections import Counter

import numpy as np

from tep_runner.algorithms.algorithm import decision_count
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

_PLANS_PER_DECISION, _MOST_PLANS = 3, 300
_MOST_CHANGES = 3  # circuits put off or taken out of a plan, and others tried in their place
_MOST_BUS_STATES = 30_000_000  # over all the plans


def first_outages(search: Search, best: Plan) -> dict[State, float]:
    """A greedy cover of sampled plans, each outage with the share that it is the first to reject."""
    problem, failures = search.problem, []
    count = min(
        _PLANS_PER_DECISION * decision_count(problem), _MOST_PLANS, _MOST_BUS_STATES // problem.bus_states
    )
    for plan in dict.fromkeys(_cheaper_neighbour(search, best) for _ in range(count * best.added.any())):
        if not search.judge(plan, 0.0).feasible:
            search.spend()
            failures.append(list(search.evaluator.failing_states(plan)))
    left = [states for states in failures if states and all(not state.is_intact for state in states)]
    cover, total = {}, len(left)
    while left:
        ((state, rejected),) = Counter(state for states in left for state in states).most_common(1)
        cover[state] = rejected / total
        left = [states for states in left if state not in states]
    return cover


def _cheaper_neighbour(search: Search, best: Plan) -> Plan:
    problem, rng, added = search.problem, search.rng, best.added.copy()
    additions = np.argwhere(added > 0)
    for stage, corridor in rng.permutation(additions)[: rng.integers(1, _MOST_CHANGES + 1)]:
        added[stage, corridor] -= 1
        if stage + 1 < problem.stage_count and rng.random() < 0.5:
            added[stage + 1, corridor] += 1
    for corridor in rng.integers(problem.corridor_count, size=_MOST_CHANGES):
        more = added.copy()
        more[rng.integers(problem.stage_count), corridor] += 1
        if problem.options.allows(Plan(more)) and problem.scaled.of(Plan(more)) < problem.scaled.of(best):
            added = more
    return problem.fitted(Plan(added), best)
