"""A study's findings in a few sentences, for the page and the terminal."""

from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import amount_text
from tep_runner.study.need import Case

_ALONE = "Where an outage fails by itself, what mode.max_redispatch would add to its shedding is not counted."


def failures_text(problem: Problem, case: Case) -> str:
    """What is overloaded, cut off and shed in one network."""
    return " ".join(
        filter(None, [_overloads(problem, case), _islands(problem, case), _shedding(problem, case)])
    )


def _overloads(problem: Problem, case: Case) -> str:
    overloads = case.overloads
    if not overloads.has_intact:
        return "Overloads were not sought."
    found = [row for row in overloads.worst if row is not None]
    if not found:
        return "No corridor is overloaded" + (
            "." if overloads.is_complete else " in the states that were run."
        )
    worst = max(found, key=lambda row: row["loading"])
    count, intact = (
        int(each.any(axis=(0, 1)).sum()) for each in (overloads.is_overloaded, overloads.is_overloaded[:, :1])
    )
    text = f"{'At least ' * (not overloads.is_complete)}{count:,} "
    text += "corridor is overloaded" if count == 1 else "corridors are overloaded"
    if problem.mode.secure:
        text += f", {intact} of them even with nothing out" if intact else ", but only after an outage"
    text += f". That begins in {problem.system.stage_name(found[0]['stage'])}" * (problem.stage_count > 1)
    state = problem.describe(State(int(worst["period"]), int(worst["contingency"])))
    corridor = problem.system.corridor_label(worst["corridor"])
    return f"{text}. The worst is {corridor}, at {worst['loading']:.1%} ({state})."


def _islands(problem: Problem, case: Case) -> str:
    islanded = case.overloads.islanded
    if not islanded:
        return ""
    # A load that is cut off with nothing out is the first thing to mend.
    (_, contingency, _), worst = max(
        islanded.items(), key=lambda each: (each[0][1] == INTACT, each[1].unserved_mw)
    )
    state = problem.describe(State(worst.period, contingency))
    buses = problem.system.bus_list(worst.buses)
    return f"The load at {buses} lacks {amount_text(worst.unserved_mw)} MW of generation ({state})."


def _shedding(problem: Problem, case: Case) -> str:
    if case.failures is None:
        return ""
    if case.failures:
        state, shed_mw = max(case.failures.values(), key=lambda each: each[1])
        where = problem.describe(state)
        bound, caveat = ("at least", f" {_ALONE}") if problem.mode.limits_redispatch else ("up to", "")
        return f"Whatever operators do, {bound} {amount_text(shed_mw)} MW must be shed ({where}).{caveat}"
    if case.energy and (lost_mwh := case.energy[-1].unserved_mwh):
        return (
            f"Operators can keep every limit, and lose {lost_mwh:,.0f} MWh a year at the price of lost load."
        )
    if problem.mode.value_of_lost_load and case.energy is None:
        return "How much load is lost at its price was not worked out."
    has_overloads = case.overloads.is_overloaded.any()
    return "Operators can relieve that without shedding load." if has_overloads else "No load is shed."
