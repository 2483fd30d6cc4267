"""What a problem's plans are secured against, and warnings of contingencies that cannot be meant."""

import logging

import numpy as np

from tep_runner.problem.contingencies import INTACT
from tep_runner.problem.diagnosis import hopeless_contingencies, stranding_contingencies
from tep_runner.problem.errors import first_few
from tep_runner.problem.problem import Problem

log = logging.getLogger(__name__)


def security_text(problem: Problem) -> str:
    """Empty without security. It counts corridors that have no circuit yet too."""
    system, mode, contingencies = problem.system, problem.mode, problem.contingencies
    most = problem.options.most_circuits.max(axis=0)
    singles, listed = contingencies.singles(most).tolist(), [each.name for each in system.contingencies]
    named = f" ({first_few([f'{system.corridor_label(k)} in row {k + 1}' for k in singles])})" * (
        mode.outages is not None
    )
    parts = {
        f"one circuit of each of {len(singles):,} corridor(s){named}, one at a time": singles,
        f"{contingencies.pairs.count(most):,} pair(s) of those": contingencies.pairs.exist,
        f"each of {problem.fleet.most_outages:,} generator(s)": mode.generator_outages,
        f"{len(listed):,} listed event(s) ({first_few(listed)})": listed,
    }
    return "; ".join(part for part, applies in parts.items() if applies and mode.secure)


def warn_of_contingencies(problem: Problem) -> None:
    system, mode, contingencies = problem.system, problem.mode, problem.contingencies
    if system.contingencies and not mode.secure:
        log.warning("The listed contingencies are not used, as %s has no _sc in its name", mode.name)
    if mode.outages == () and not (mode.generator_outages or system.contingencies):
        log.warning("The list of outages is empty, so %s asks for no security at all", mode.name)
    for entry in mode.outages if mode.outages and mode.outage_loading is None else ():
        if isinstance(entry, int) and len(meant := system.corridors_meant(str(entry))) > 1:
            log.warning(
                "mode.outages: %d is taken as a row number. The corridor of that name is in row %d",
                entry,
                meant[1] + 1,
            )
    possible = problem.options.most_circuits.max(axis=0)
    firsts = range(0, problem.period_count, problem.timetable.rows) if len(contingencies.listed) else ()
    happening = np.concatenate([[INTACT], *(contingencies.in_period(period, possible) for period in firsts)])
    names = {contingencies[each].name for each in np.intersect1d(happening, contingencies.listed).tolist()}
    if idle := [each.name for each in system.contingencies if mode.secure and each.name not in names]:
        log.warning("These contingencies take out nothing, whatever is built: %s", first_few(idle))
    if hopeless := [contingencies[each].name for each, _ in hopeless_contingencies(problem, mode.is_ac)]:
        log.warning(
            "No plan can survive these contingencies, which cut load off from generation: %s",
            first_few(hopeless),
        )
    if stranding := [contingencies[each].name for each in stranding_contingencies(problem)]:
        log.warning(
            "No plan can survive these contingencies, which lose more load than mode.max_redispatch lets "
            "generators give up: %s",
            first_few(stranding),
        )
