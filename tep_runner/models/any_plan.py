"""The rules of a state that hold whatever is built, for models that have yet to choose a plan."""

import numpy as np

from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.injections import Injections
from tep_runner.problem.problem import Problem


def circuits_at_most(problem: Problem, state: State) -> tuple[Ints, Ints]:
    """The circuits that every plan has in service in a state, and the further ones that some plan has."""
    options, stage = problem.options, problem.stage_of[state.period]
    certain, possible = (
        problem.contingencies.circuits_left(circuits[stage], state.contingency)
        for circuits in (options.fewest_circuits, options.most_circuits)
    )
    return certain, possible - certain


def is_conditional(problem: Problem, state: State) -> bool:
    """Whether a plan can escape the state: an outage of circuits and generators that may all be unbuilt.

    That counts only where the rules after a contingency are stricter than the intact ones.
    """
    lost = problem.contingencies[state.contingency]
    certain = problem.options.fewest_circuits[problem.stage_of[state.period]]
    if lost.buses or certain[lost.corridors].any():
        return False
    if lost.generators:
        return len(problem.contingencies.deciding_projects(state)) > 0
    return bool(lost.corridors) and contingencies_tighten(problem)


def depends_on_plants(problem: Problem, state: State) -> bool:
    """If so, it says nothing of a plan until that has chosen its plants."""
    return problem.has_plants and len(problem.contingencies.deciding_projects(state)) > 0


def with_charging(problem: Problem, state: State, injections: Injections) -> Injections:
    """For a model of one hour, in which a store may take or give its full power whenever nothing is out."""
    if not (problem.has_storage and (state.is_intact or is_conditional(problem, state))):
        return injections
    return Injections(*(mw + problem.injections.charging_mw(state.period) for mw in injections))


def rules_for_any_plan(problem: Problem, state: State) -> tuple[FlowLimits, Injections]:
    """While a conditional state's corridor is unbuilt it is the intact network, so that must fit."""
    limits, injections = problem.limits(state), problem.injections.of(state)
    if not is_conditional(problem, state):
        return limits, injections
    generation_mw = np.maximum(
        injections.generation_mw, problem.injections.intact_generation_mw[state.period]
    )
    return limits.widened_to(problem.limits(State(state.period))), Injections(
        injections.load_mw, generation_mw
    )


def contingencies_tighten(problem: Problem) -> bool:
    """Whether any limit on a flow or a generator is stricter after a contingency."""
    normal, emergency = problem.normal, problem.emergency
    is_narrower = (emergency.low_mw > normal.low_mw) | (emergency.high_mw < normal.high_mw)
    hourly = problem.ratings.hourly  # an angle limit may hide theirs in the widest hour
    is_narrower[hourly] |= problem.emergency_rating_mw[hourly] < problem.system.corridors.rating_mw[hourly]
    return bool(is_narrower.any()) or problem.injections.has_less_room_after_outage
