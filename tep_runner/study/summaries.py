"""A study's findings in a few sentences, for the page and the terminal."""

from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import amount_text
from tep_runner.study.need import Case


def failures_text(problem: Problem, case: Case) -> str:
    """What is overloaded, cut off and shed in one network."""
    return " ".join(filter(None, [_overloads(problem, case), _islands(case), _shedding(problem, case)]))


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
    text += f", {intact or 'none'} of them with nothing out" * problem.mode.secure
    text += f", from {problem.system.stage_name(found[0]['stage'])} on" * (problem.stage_count > 1)
    state = problem.describe(State(int(worst["period"]), int(worst["contingency"])))
    corridor = problem.system.corridor_label(worst["corridor"])
    return f"{text}. The worst is {corridor}, at {worst['loading']:.1%} ({state})."


def _islands(case: Case) -> str:
    islanded = case.overloads.islanded
    if not islanded:
        return ""
    most_mw = max(each.unserved_mw for each in islanded.values())
    when = "" if any(contingency == INTACT for _, contingency, _ in islanded) else " after an outage"
    return f"The network, or an island of it, lacks up to {amount_text(most_mw)} MW of generation{when}."


def _shedding(problem: Problem, case: Case) -> str:
    if case.failures is None:
        return ""
    if case.failures:
        state, shed_mw = max(case.failures.values(), key=lambda each: each[1])
        where = problem.describe(state)
        return f"Whatever operators do, up to {amount_text(shed_mw)} MW must be shed ({where})."
    if case.energy and (lost_mwh := case.energy[-1].unserved_mwh):
        return (
            f"Operators can keep every limit, and lose {lost_mwh:,.0f} MWh a year at the price of lost load."
        )
    has_overloads = case.overloads.is_overloaded.any()
    return "Operators can relieve that without shedding load." if has_overloads else "No load is shed."
