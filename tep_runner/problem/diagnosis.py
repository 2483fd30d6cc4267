"""Reasons, found before any search, why no plan can be feasible."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.errors import first_few
from tep_runner.problem.graph import islands
from tep_runner.problem.problem import Problem


def why_hopeless(problem: Problem, has_losses: bool = False) -> str | None:
    """An explanation, if some load lacks generation even with every candidate built."""
    island = islands(problem.system, problem.options.most_circuits.max(axis=0) > 0)
    members = csr_array((np.ones(len(island)), (np.arange(len(island)), island)))
    spare_mw = problem.injections.intact_generation_mw @ members - problem.injections.load_mw @ members
    periods = [
        spare_mw.sum(axis=1).argmin(),
        spare_mw.min(axis=1).argmin(),
        problem.injections.load_mw.sum(axis=1).argmin(),
    ]
    states = [State(period) for period in dict.fromkeys([*problem.timetable.key_periods.tolist(), *periods])]
    outages = problem.contingencies.singles(problem.options.fewest_circuits[-1])[:1].tolist()
    for period, _ in list(states):
        size_mw = problem.fleet.ranges(np.array([period])).free_mw[0] * problem.fleet.can_fail(period)
        largest = [int(problem.contingencies.of_generator[size_mw.argmax()])] if size_mw.any() else []
        states += [State(period, outage) for outage in outages + largest]
    for state in states:
        if cause := _shortage(problem, state, island, has_losses):
            is_plain = problem.period_count == 1 and not problem.contingencies[state.contingency].generators
            return cause if is_plain else f"in {problem.describe(state)}, {cause}"
    return next((cause for _, cause in hopeless_contingencies(problem, has_losses)), None)


def hopeless_contingencies(problem: Problem, has_losses: bool = False) -> Iterator[tuple[int, str]]:
    """The listed ones that cut load off from its generation whatever is built, each with an explanation."""
    contingencies, options = problem.contingencies, problem.options
    for number in contingencies.listed.tolist():
        lost, island_in = contingencies[number], dict[int, Ints]()
        for period in problem.timetable.key_periods.tolist():
            stage, state = int(problem.stage_of[period]), State(period, number)
            is_certain = bool(lost.changes_injections or options.fewest_circuits[stage, lost.corridors].any())
            # A plan that escapes it lacks those circuits when intact, which is no better.
            is_certain |= not problem.injections.has_less_room_after_outage
            if contingencies.applies(period)[number - contingencies.listed[0]] and is_certain:
                if stage not in island_in:
                    left = contingencies.circuits_left(options.most_circuits[stage], number)
                    island_in[stage] = islands(problem.system, left > 0)
                if cause := _shortage(problem, state, island_in[stage], has_losses):
                    yield number, f"in {problem.describe(state)}, {cause}"
                    break


def stranding_contingencies(problem: Problem) -> Iterator[int]:
    """The listed ones that lose more load with their buses than limited redispatch lets generation fall."""
    contingencies, fleet = problem.contingencies, problem.fleet
    if not (problem.mode.limits_redispatch and fleet.is_generator.all()):
        return
    for number in contingencies.listed.tolist():
        lost = contingencies[number]
        for period in problem.timetable.key_periods.tolist() if lost.buses and not lost.generators else ():
            periods = np.array([period])
            lost_mw = problem.timetable.load_mw(periods)[0, list(lost.buses)].sum()
            applies = contingencies.applies(period)[number - contingencies.listed[0]]
            if applies and lost_mw > fleet.ranges(periods).reach_mw.sum() + problem.tolerance_mw:
                yield number
                break


def _shortage(problem: Problem, state: State, island: Ints, has_losses: bool) -> str | None:
    if len(problem.contingencies.deciding_projects(state)) > 0:
        return None
    load_mw, generation_mw = problem.injections.of(state)
    can_absorb = has_losses or problem.has_storage
    if problem.mode.min_generation and not can_absorb and load_mw.sum() < -problem.tolerance_mw:
        return f"the generators' min_mw add up to {-load_mw.sum():,.3f} MW more than the demand"
    if load_mw.sum() > generation_mw.sum() + problem.tolerance_mw:
        must_run_mw = problem.timetable.load_mw(np.array([state.period])).sum() - load_mw.sum()
        is_free = problem.mode.rescheduling or problem.contingencies[state.contingency].generators
        demand_mw, supply_mw = (mw.sum() + max(must_run_mw, 0.0) for mw in (load_mw, generation_mw))
        return (
            f"the demand of {demand_mw:,.3f} MW is above the {supply_mw:,.3f} MW of "
            f"{'generation capacity' if is_free else 'fixed dispatch'}"
        )
    lacking_mw = np.bincount(island, load_mw - generation_mw)
    if lacking_mw.max() <= problem.tolerance_mw:
        return None
    loaded = np.flatnonzero((island == lacking_mw.argmax()) & (load_mw > 0))
    names = first_few([problem.system.buses[bus] for bus in loaded])
    return (
        f"the load at bus {names} lacks {lacking_mw.max():,.3f} MW, and no existing or candidate circuits "
        "reach the generation elsewhere"
    )
