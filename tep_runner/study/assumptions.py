"""What a study takes for granted, in words for a reviewer."""

from datetime import date

import numpy as np

from tep_runner import __version__
from tep_runner.formats.plans import corridor_cells
from tep_runner.formats.tables.writer import data_hash
from tep_runner.planning.security import security_text
from tep_runner.problem.errors import first_few
from tep_runner.problem.problem import Problem
from tep_runner.study.tables import Table


def in_brief(problem: Problem) -> str:
    """The few that no reader may miss."""
    mode = problem.mode
    skipped = len(_skipped(problem))
    security = "Outages were NOT checked (no N-1)"
    if mode.secure:
        security = "Outages were checked" + (
            f", but not those of {skipped:,} corridor(s)" if skipped else " (N-1)"
        )
    parts = [
        f"Mode {mode.name}, {mode.network.upper()} model",
        security,
        "Costs are discounted" if problem.stage_count > 1 else "Costs are not discounted",
        f"The data gave {len(problem.warnings)} warning(s)" * bool(problem.warnings),
        f"tep-runner {__version__}, {date.today()}",
    ]
    return ". ".join(filter(None, parts)) + "."


def assumptions_table(problem: Problem, method: list[str]) -> Table:
    """`method` are sentences on how the flows were found."""
    system, mode = problem.system, problem.mode
    settings = mode.model_dump(exclude={"name", "outages"}, exclude_defaults=True)
    rows = [
        (
            "System",
            f"{system.name}: {problem.bus_count:,} buses and {system.corridors.listed_count:,} corridors. "
            f"Data hash {data_hash(system)}.",
        ),
        ("Mode", ", ".join([mode.name, *(f"{key}={value}" for key, value in settings.items())])),
        ("Horizon", _horizon(problem)),
        (
            "Network model",
            "AC, with voltages and losses." if mode.is_ac else "DC: no voltages, reactive power or losses.",
        ),
        (
            "Generation",
            "It is rescheduled up to its capacity."
            if mode.rescheduling
            else "It runs up to its fixed dispatch.",
        ),
        *_security(problem),
        ("Tolerance", f"A state counts as served if it sheds at most {mode.shed_tolerance_mw:g} MW."),
        ("Objective", "Investment and operating cost." if mode.counts_operation else "Investment alone."),
        ("Units", _units(problem)),
        ("Discounting", _discounting(problem)),
        *_carbon(problem),
        *(("Flows", each) for each in method),
        *[("GIS", "No map layer is written, as no bus has a latitude and longitude in degrees.")]
        * (not system.is_on_earth),
        *(("Warning", each) for each in problem.warnings),
        *(
            ("Not modelled", each)
            for each in system.unmodelled
            if not any(each in said for said in problem.warnings)
        ),
        ("Made", f"On {date.today()}, by tep-runner {__version__}."),
    ]
    return Table(["topic", "assumption"], rows)


def _horizon(problem: Problem) -> str:
    system, timetable = problem.system, problem.timetable
    stages = list(map(system.stage_name, range(len(system.discount_factors))))
    stages = ["one stage"] if stages == ["stage 1"] else stages
    parts = [
        ", ".join(stages)
        if problem.stage_count == len(stages)
        else f"only {stages[-1]}, the last of {len(stages)} stages"
    ]
    if scenarios := list(dict.fromkeys(each.scenario for each in timetable.given if each.scenario)):
        parts.append(f"scenarios {first_few(scenarios)}")
    if timetable.rows > 1:
        parts.append(f"{timetable.rows:,} hours or draws in each")
    return f"Planned for {'; '.join(parts)}."


def _skipped(problem: Problem) -> list[int]:
    may_exist = problem.options.most_circuits.max(axis=0) > 0
    return np.flatnonzero(may_exist & ~problem.contingencies.can_fail).tolist()


def skipped_table(problem: Problem) -> Table | None:
    """The corridors whose outages a secure mode leaves out."""
    system = problem.system
    rows = [(*corridor_cells(system, k), system.corridors.name[k] or None) for k in _skipped(problem)]
    return Table(["corridor", "from_bus", "to_bus", "name"], rows) if rows and problem.mode.secure else None


def _security(problem: Problem) -> list[tuple[str, str]]:
    mode, system = problem.mode, problem.system
    if not mode.secure:
        return [("Security", "No outage was checked. For N-1, choose a mode with _sc in its name.")]
    skipped = [f"{system.corridor_label(k)} in row {k + 1}" for k in _skipped(problem)]
    causes = ["they are radial"] * mode.skip_radial + ["they are not listed"] * (mode.outages is not None)
    moves = (
        "up to their capacity"
        if mode.rescheduling or mode.resched_after_outage
        else "only below their dispatch"
    )
    moves += f", by at most {mode.max_redispatch:g} of their capacity" if mode.limits_redispatch else ""
    given = "their emergency rating, or else " * bool((~np.isnan(system.corridors.emergency_rating_mw)).any())
    factor = f"{mode.emergency_factor:g} times " * (mode.emergency_factor != 1)
    left_out = {
        f"Those of {len(skipped):,} corridor(s), as {' or '.join(causes)}: {first_few(skipped)}": skipped,
        "Those of single generators.": not mode.generator_outages,
    }
    return [
        ("Security", f"All load is to be served after the loss of: {security_text(problem) or 'nothing'}."),
        (
            "After an outage",
            f"Corridors may carry {given}{factor}their normal rating. Generators may move {moves}.",
        ),
        *(("Outages skipped", text) for text, applies in left_out.items() if applies),
    ]


def _carbon(problem: Problem) -> list[tuple[str, str]]:
    fleet = problem.fleet
    clean = [fleet.name[unit] for unit in np.flatnonzero(fleet.co2_t_per_mwh == 0) if fleet.name[unit]]
    if not (clean and fleet.co2_t_per_mwh.any()):
        return []
    return [("Carbon", f"{len(clean):,} unit(s) have no co2_t_per_mwh, and emit nothing: {first_few(clean)}")]


def _units(problem: Problem) -> str:
    money = "Money is in the unit of the corridors' cost"
    if unit := problem.system.cost_unit:
        money += f", which is {unit:,.10g} of the money in which prices are given"
    return f"Power is in MW, energy in MWh and carbon in tonnes. {money}."


def _discounting(problem: Problem) -> str:
    years = problem.timetable.years[np.searchsorted(problem.stage_of, np.arange(problem.stage_count))]
    stages = [
        f"{problem.system.stage_name(stage)} by {factor:.4g}" * (problem.stage_count > 1)
        for stage, factor in enumerate(problem.discount)
    ]
    text = (
        f"Costs are discounted: those of {', '.join(stages)}."
        if problem.stage_count > 1
        else "Costs are not discounted."
    )
    lengths = ", ".join(f"{each:g}" for each in years)
    return text + f" Operation counts for {lengths} year(s)." * problem.mode.counts_operation
