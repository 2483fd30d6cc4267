"""The constructive loop of chapter 4: add the most attractive circuit until the plan is feasible."""

from collections.abc import Callable
from math import inf

from tep_runner.algorithms.moves import Closed, by_sensitivity, least_violating, reinforced, single_changes
from tep_runner.algorithms.repair.indices import IndexLps, IndexName
from tep_runner.algorithms.repair.replacements import or_another_option
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

# Given a plan and a state that it fails: the plan with one more circuit, or None if none helps.
Step = Callable[[Plan, State], Plan | None]

MOST_DEAD_ENDS = 30


def construct(
    search: Search,
    plan: Plan,
    step: Step,
    most_steps: float = inf,
    most_dead_ends: int = MOST_DEAD_ENDS,
    each_step: Callable[[Plan, Plan], None] = lambda before, after: None,
    closed: Closed = (),
) -> Plan:
    """Returns an infeasible plan only when it finds no way on, or after `most_steps` or `most_dead_ends`."""
    problem = search.problem
    plan = problem.fitted(plan)
    seen, dead_ends = {plan}, 0
    cutoff_mw = 0.0 if search.analysis.intact_penalty_mw > 0 else inf  # the first failing state, or the worst
    while len(seen) <= most_steps and (state := search.judge(plan, cutoff_mw).failing_state) is not None:
        following = step(plan, state)
        if len(problem.options.replacing) > 0 or problem.has_plants:
            following = or_another_option(search, plan, state, following, closed)
        if following is None and most_dead_ends and not search.evaluator.model.offers_state_lps:
            corridors = by_sensitivity(search, plan, state, (), 0.0, 1)
            following = reinforced(problem, plan, int(search.problem.stage_of[state.period]), corridors)
        if following is None or following in seen:
            # The corridors that would help are full, or an earlier addition did harm.
            if (dead_ends := dead_ends + 1) > most_dead_ends:
                break
            changes = single_changes(search.problem, plan, int(search.problem.stage_of[state.period]))
            following = least_violating(search, state, (trial for trial in changes if trial not in seen))
        if following is None:
            break
        each_step(plan, following)
        plan = following
        seen.add(plan)
        search.effort.steps += 1
    return plan


def worst_state_step(
    index_lps: IndexLps, name: IndexName, cost_noise: float = 0.0, closed: Closed = ()
) -> Step:
    """Rank by one index in the failing state alone, and by VGS when that index is silent."""

    def step(plan: Plan, state: State) -> Plan | None:
        index = index_lps.at(plan, state, cost_noise, closed)
        chosen = index.best(getattr(index, name)()) or (name != "vgs" and index.best(index.vgs()))
        return reinforced(index_lps.search.problem, plan, index.stage, chosen) if chosen else None

    return step


def rounding_step(index_lps: IndexLps, cost_noise: float, closed: Closed = ()) -> Step:
    """Add the failing state's whole hybrid-model solution."""
    rng = index_lps.search.rng

    def step(plan: Plan, state: State) -> Plan | None:
        index = index_lps.at(plan, state, cost_noise, closed)
        corridors = index.rounded(index.vgs(), rng)
        return reinforced(index_lps.search.problem, plan, index.stage, corridors) if corridors else None

    return step
