"""The expanded network as a MATPOWER case."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from tep_runner.formats.matpower.case import BRANCH, BUS, COLUMNS, GEN, ISOLATED, Case, matrix_text
from tep_runner.formats.matpower.reader import MatpowerSource
from tep_runner.formats.text import write_text
from tep_runner.problem.actions import in_words, needs_words
from tep_runner.problem.arrays import NONE, Floats
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import BASE_MVA, System

log = logging.getLogger(__name__)

_STATUS = BRANCH.index("br_status")
_SCALED = {"bus": ("pd", "qd", "gs"), "gen": ("pg", "pmax", "pmin")}


def write_expanded_case(problem: Problem, plan: Plan, path: Path, shunt_mvar: Floats | None = None) -> bool:
    """The network of the last stage. False if the system is no MATPOWER case.

    New circuits join mpc.branch and leave mpc.ne_branch. Those that are replaced or retired get status 0.
    """
    source = problem.system.source
    if not isinstance(source, MatpowerSource):
        return False
    matrices, numbers = _expanded(problem, source, plan)
    case, units = source.case, _further_generators(problem, source, plan, numbers, shunt_mvar)
    if len(units) > 0:
        case = _with_generators(case, matrices, units)
    text = _edited(source, matrices, path.stem) if len(units) == 0 else None
    write_text(path, (text or _afresh(case, matrices, path.stem)) + _remarks(problem, source, plan, numbers))
    return True


def _remarks(problem: Problem, source: MatpowerSource, plan: Plan, numbers: Floats) -> str:
    """What the plan did, where the rows alone do not show it, and what the format cannot hold."""
    system, rows, circuits = problem.system, problem.system.corridors, problem.options.circuits(plan)[-1]
    built = plan.built[-1]

    def label(corridor: int | np.integer) -> str:
        return system.corridor_label(int(corridor))

    lines = [
        f"{label(k)}: {in_words(system, int(k), built[k])}"
        for k in np.flatnonzero(built * needs_words(system))
    ]
    lines += [f"{label(k)}: retired" for k in np.flatnonzero(problem.options.existing[-1] < rows.existing)]
    lines += [
        f"{label(k)}: its shift is fixed here, and may vary by {rows.max_shift_deg[k]:g} degrees either way"
        for k in np.flatnonzero(circuits * rows.max_shift_deg)
    ]
    is_own = np.isin(rows.name, list(source.corridor_of))
    is_branch = np.array(
        [
            name in source.corridor_of and source.branch_row[source.corridor_of[name]] >= 0
            for name in rows.name
        ]
    )
    for k in np.flatnonzero(
        np.where(is_own, ~is_branch & (circuits < rows.existing), rows.is_link & (circuits > 0))
    ):
        lines.append(f"{label(k)}: {circuits[k]} in service, which this case does not show")
        log.warning("The expanded case does not show the change to %s, which is no branch", label(k))
    fleet = problem.equipped(plan).fleet
    for store in fleet.stores[
        fleet.ranges(np.array([problem.period_count - 1])).intact_mw[0, fleet.stores] > 0
    ]:
        lines.append(f"store {fleet.name[store]} at bus {numbers[fleet.bus[store]]:.0f} is not in this case")
    own_buses = int((source.rows["bus"]["type"] != ISOLATED).sum())
    lines += [f"bus {numbers[bus]:.0f} is {system.buses[bus]}" for bus in range(own_buses, len(numbers))]
    return "".join(f"% {line}\n" for line in lines)


def _further_generators(
    problem: Problem, source: MatpowerSource, plan: Plan, numbers: Floats, shunt_mvar: Floats | None
) -> Floats:
    """Rows of mpc.gen for those of `system.tables`, and for the compensation.

    That goes in as units without MW, so that it can be switched. Bs would be fixed.
    """
    system, period, columns = problem.system, problem.system.periods[-1], []
    if units := system.generators:
        chosen = units.present_in(period.stage, period.scenario) & (
            np.arange(len(units)) >= source.unit_count
        )
        chosen &= np.isin(units.project, ["", *system.corridors.project[plan.built[-1] > 0]])
        values = (
            units.dispatch_or_zero_mw,
            0 * units.min_mw,
            units.max_mvar,
            units.min_mvar,
            units.capacity_mw,
            units.min_mw,
        )
        columns.append(np.array([numbers[units.bus], *values])[:, chosen])
    if shunt_mvar is not None:
        zero = 0 * shunt_mvar
        columns.append(np.array([numbers, zero, shunt_mvar, shunt_mvar, zero, zero, zero])[:, shunt_mvar > 0])
    given = np.hstack([np.zeros((7, 0)), *columns])
    rows = np.zeros((given.shape[1], len(GEN)))
    rows[:, [GEN.index(name) for name in ("bus", "pg", "qg", "qmax", "qmin", "pmax", "pmin")]] = given.T
    rows[:, [GEN.index(name) for name in ("vg", "mbase", "status")]] = (
        1,
        source.case.matrices["baseMVA"].values.item(),
        1,
    )
    return rows


def _with_generators(case: Case, matrices: dict[str, Floats], units: Floats) -> Case:
    """They cost nothing to run."""
    count, added = len(matrices["gen"]), _fitted(units, matrices["gen"].shape[1])
    matrices["gen"] = np.vstack([matrices["gen"], added])
    # Other fields with a row for each generator would no longer fit.
    others = {name: None if name.startswith("gen") else literal for name, literal in case.others.items()}
    if (
        (costs := case.matrices.get("gencost"))
        and len(costs.values) in (count, 2 * count)
        and costs.values.shape[1] > 4
    ):
        free = np.zeros((len(units), costs.values.shape[1]))
        free[:, [0, 3]] = 2, min(costs.values.shape[1] - 4, 3)
        others["gencost"] = matrix_text(
            np.vstack(
                [rows for half in costs.values.reshape(-1, count, len(free.T)) for rows in (half, free)]
            )
        )
    return replace(case, others=others)


def _fitted(rows: Floats, width: int) -> Floats:
    return np.pad(rows, ((0, 0), (0, max(width - rows.shape[1], 0))))[:, :width]


def _expanded(problem: Problem, source: MatpowerSource, plan: Plan) -> tuple[dict[str, Floats], Floats]:
    """The matrices, and each of the system's buses' number in them."""
    matrices = {
        name: rows.in_standard_order().copy()
        for name, rows in source.rows.items()
        if name in source.case.matrices
    }
    for name, columns in _SCALED.items():
        places = [at for at in map(COLUMNS[name].index, columns) if at < matrices[name].shape[1]]
        matrices[name][:, places] *= source.scale
    matrices["gen"][:, GEN.index("pg")] *= source.load_scale
    matrices["bus"][:, [BUS.index(each) for each in _SCALED["bus"]]] *= source.load_scale
    matrices["bus"], numbers = _buses(problem.system, source, matrices["bus"])
    rows, circuits = problem.system.corridors, problem.options.circuits(plan)[-1]
    own = np.array([source.corridor_of.get(name, NONE) for name in rows.name])
    branch_row, candidate_row = (
        np.append(each, NONE)[own] for each in (source.branch_row, source.candidate_row)
    )
    kept = np.minimum(circuits, rows.existing) * (own != NONE)
    matrices["branch"][branch_row[(branch_row != NONE) & (kept < rows.existing)], _STATUS] = 0
    one_circuit = np.where(
        (own != NONE)[:, None], source.branch_rows[own], _branch_rows(problem.system, source, numbers)
    )
    new_rows = np.repeat(one_circuit, (circuits - kept) * ~rows.is_link, axis=0)
    new_rows[:, _STATUS] = 1
    width = max(len(BRANCH), matrices["branch"].shape[1])
    matrices["branch"] = np.vstack([_fitted(each, width) for each in (matrices["branch"], new_rows)])
    if "ne_branch" in matrices:
        built = candidate_row[(plan.built[-1] > 0) & (candidate_row != NONE)]
        matrices["ne_branch"] = np.delete(matrices["ne_branch"], built, axis=0)
    return matrices, numbers


def _buses(system: System, source: MatpowerSource, given: Floats) -> tuple[Floats, Floats]:
    """With those of `system.tables`, and with the last period's loads where they are not the case's."""
    period, live = system.periods[-1], np.flatnonzero(given[:, BUS.index("type")] != ISOLATED)
    assert period.ac is not None, "a case has AC data"
    new = np.zeros((len(system.buses) - len(live), given.shape[1]))
    usual = {"bus_i": given[:, 0].max() + 1 + np.arange(len(new)), "type": 1, "area": 1, "vm": 1, "zone": 1}
    for column, values in (
        usual | {"vmax": period.ac.v_max_pu[len(live) :], "vmin": period.ac.v_min_pu[len(live) :]}
    ).items():
        if BUS.index(column) < new.shape[1]:
            new[:, BUS.index(column)] = values
    buses, places = np.vstack([given, new]), np.append(live, len(given) + np.arange(len(new)))
    demand_mw = period.load_mw - period.ac.shunt_mw * (system.ac is None)
    is_changed = ~np.isclose(
        demand_mw,
        np.pad(source.demand_mw * source.scale * source.load_scale, (0, len(new))),
        rtol=1e-12,
        atol=1e-9,
    )
    for column, values in (("pd", demand_mw), ("qd", period.ac.load_mvar)):
        buses[places[is_changed], BUS.index(column)] = values[is_changed]
    return buses, buses[places, 0]


def _branch_rows(system: System, source: MatpowerSource, numbers: Floats) -> Floats:
    """One circuit of each corridor."""
    rows, base = system.corridors, source.case.matrices["baseMVA"].values.item() / BASE_MVA
    resistance_pu, charging_pu, tap_ratio, _ = system.ac_source.columns(len(rows))
    # A case's DC model multiplies the reactance by the tap, and that of the tables does not.
    reactance_pu = rows.reactance_pu / (tap_ratio if system.ac is None else 1.0)
    rating_mw = np.nan_to_num(rows.rating_mw, posinf=0.0)
    columns = {
        "f_bus": numbers[rows.from_bus],
        "t_bus": numbers[rows.to_bus],
        "br_r": resistance_pu * base,
        "br_x": reactance_pu * base,
        "br_b": charging_pu / base,
        "rate_a": rating_mw,
        "rate_b": np.nan_to_num(
            np.where(np.isnan(rows.emergency_rating_mw), rating_mw, rows.emergency_rating_mw), posinf=0.0
        ),
        "tap": np.where(tap_ratio == 1, 0.0, tap_ratio),
        "shift": rows.shift_deg,
        "angmin": rows.angle_min_deg.clip(min=-360),
        "angmax": rows.angle_max_deg.clip(max=360),
    }
    return np.column_stack([columns.get(name, np.zeros(len(rows))) for name in BRANCH])


def _edited(source: MatpowerSource, matrices: dict[str, Floats], function: str) -> str | None:
    """The file with all else as it was; None if its own statements would change the new rows too."""
    text, given = source.case.text, source.case.matrices
    spans = {
        name: given[name].span
        for name in matrices
        if source.rows[name].is_standard and not given[name].doubts
    }
    if text is None or not all(spans.get(name) for name in matrices):
        return None
    changed = [
        (span, name)
        for name, span in spans.items()
        if span
        and (name not in _SCALED or not np.array_equal(matrices[name], given[name].values, equal_nan=True))
    ]
    for (start, end), name in sorted(changed, reverse=True):
        text = text[:start] + matrix_text(matrices[name]) + text[end:]
    # MATLAB expects a function to be named after its file.
    return re.sub(r"^([ \t]*function\s.*?=\s*)\w+", rf"\g<1>{function}", text, count=1, flags=re.MULTILINE)


def _afresh(case: Case, matrices: dict[str, Floats], function: str) -> str:
    lines = [
        f"function mpc = {function}",
        "mpc.version = '2';",
        f"mpc.baseMVA = {case.matrices['baseMVA'].values.item()!r};",
    ]
    for name, values in matrices.items():
        if name == "ne_branch":
            lines.append(f"%column_names% {' '.join(COLUMNS[name])}")
        if doubted := sorted(at + 1 for at in case.matrices[name].doubts):
            lines.append(f"% Columns {doubted} lack changes that the original makes by code.")
        lines.append(f"mpc.{name} = {matrix_text(values)};")
    for name, literal in case.others.items():
        if name != "version":
            lines.append(f"mpc.{name} = {literal};" if literal else f"% mpc.{name} is not carried over.")
    return "\n".join(lines) + "\n"
