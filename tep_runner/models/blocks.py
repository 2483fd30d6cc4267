"""The equations that every network model is built from, for one operating state."""

from typing import NamedTuple

import numpy as np

from tep_runner.models.program import Program, Term
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.injections import Injections
from tep_runner.problem.problem import Problem

MOST_COST = 1e6  # objective units for one circuit: beside dearer ones, HiGHS loses sight of the cheap


class Flows(NamedTuple):
    """Flow columns in MW, with the corridor that each one runs along."""

    columns: Ints
    corridors: Ints
    circuits: Ints | int = 1  # how many circuits carry the column's flow, each


class Balance(NamedTuple):
    rows: Ints
    generation: Ints
    shed: Ints


def add_angles(program: Program, problem: Problem) -> Ints:
    return program.add_columns(-np.inf, np.full(problem.bus_count, np.inf), unit=problem.unit_rad)


def add_flows(
    program: Program, problem: Problem, limits: FlowLimits, corridors: Ints, circuits: Ints
) -> Flows:
    """|f| <= n rating, for n circuits in each of the corridors."""
    low_mw, high_mw = (circuits * limit_mw[corridors] for limit_mw in limits)
    return Flows(program.add_columns(low_mw, high_mw, unit=problem.unit_mw), corridors)


def angle_terms(problem: Problem, angles: Ints, corridors: Ints, weight: Floats) -> tuple[Term, Term]:
    """weight (theta_from - theta_to), with theta in radians."""
    return Term(weight, angles[problem.from_bus[corridors]]), Term(-weight, angles[problem.to_bus[corridors]])


def add_voltage_law(
    program: Program, problem: Problem, angles: Ints, flow: Term, corridors: Ints, circuits: Ints | int
) -> Ints:
    """f = n b (theta_from - theta_to - shift). A phase shifter's row has a range, and a link's is free."""
    across = angle_terms(problem, angles, corridors, -circuits * problem.susceptance[corridors])
    return program.add_rows(*voltage_law_range_mw(problem, corridors, circuits), flow, *across)


def voltage_law_range_mw(problem: Problem, corridors: Ints, circuits: Ints | int) -> tuple[Floats, Floats]:
    """Of f - n b (theta_from - theta_to)."""
    weight = circuits * problem.susceptance[corridors]
    shifted_mw = -weight * problem.shift_rad[corridors]
    slack_mw = np.where(problem.is_link[corridors], np.inf, np.abs(weight) * problem.max_shift_rad[corridors])
    return shifted_mw - slack_mw, shifted_mw + slack_mw


def add_angle_limits(program: Program, problem: Problem, angles: Ints, corridors: Ints) -> Ints:
    """For those that are among `problem.limited_shifters`. All other angle limits are limits on flows."""
    corridors = np.intersect1d(corridors, problem.limited_shifters)
    if len(corridors) == 0:
        return corridors
    across = angle_terms(problem, angles, corridors, np.ones(len(corridors)))
    return program.add_rows(*problem.shifter_range_rad[:, corridors], *across)


def add_fixed_circuits(
    program: Program, problem: Problem, limits: FlowLimits, circuits: Ints, angles: Ints | None
) -> Flows:
    """Flows on circuits that are certain to exist. They obey the voltage law if `angles` are given."""
    corridors = np.flatnonzero(circuits)
    flows = add_flows(program, problem, limits, corridors, circuits[corridors])
    if angles is not None:
        add_voltage_law(program, problem, angles, Term(1.0, flows.columns), corridors, circuits[corridors])
        add_angle_limits(program, problem, angles, corridors)
    return flows


def add_candidate_flows(
    program: Program, problem: Problem, limits: FlowLimits, corridors: Ints, new_circuits: Term
) -> Flows:
    """|f| <= n rating, where n in row i is a sum of investment columns for `corridors[i]`."""
    flow = program.add_columns(-np.inf, np.full(len(corridors), np.inf), unit=problem.unit_mw)
    low_mw, high_mw = limits
    program.add_rows(0.0, np.inf, Term(1.0, flow), new_circuits.scaled_by_row(-low_mw[corridors]))
    program.add_rows(-np.inf, 0.0, Term(1.0, flow), new_circuits.scaled_by_row(-high_mw[corridors]))
    return Flows(flow, corridors)


def add_balance(
    program: Program,
    problem: Problem,
    injections: Injections,
    flows: list[Flows],
    shed_cost: float,
    *others: Term,
) -> Balance:
    """Inflow - outflow + g + r + `others` = d at each bus. Curtailing a negative load is shedding too."""
    load_mw, generation_mw = injections
    generation = program.add_columns(0.0, generation_mw, unit=problem.unit_mw)
    shed = program.add_columns(
        load_mw.clip(max=0), load_mw.clip(min=0), shed_cost * np.sign(load_mw), problem.unit_mw
    )
    rows = program.add_rows(
        load_mw,
        load_mw,
        Term(1.0, generation),
        Term(1.0, shed),
        *(Term(flow.circuits, flow.columns, problem.to_bus[flow.corridors]) for flow in flows),
        *(Term(-flow.circuits, flow.columns, problem.from_bus[flow.corridors]) for flow in flows),
        *others,
    )
    return Balance(rows, generation, shed)


def set_injections(program: Program, balance: Balance, injections: Injections) -> None:
    load_mw, generation_mw = injections
    program.set_row_bounds(balance.rows, load_mw, load_mw)
    program.set_bounds(balance.generation, 0.0, generation_mw)
    program.set_bounds(balance.shed, load_mw.clip(max=0), load_mw.clip(min=0))


def hopeless_mw(problem: Problem, load_mw: Floats) -> float:
    """What a state without any solution sheds. A phase shifter can overload a loop with no load at all."""
    return float(np.abs(load_mw).sum()) + problem.tolerance_mw + problem.unit_mw


def shedding_penalty(problem: Problem) -> float:
    """A price per MW shed above that of carrying the MW over any path of new circuits."""
    rating_mw = np.minimum(problem.normal.rating_mw, problem.emergency.rating_mw)
    cost = problem.scaled.circuit.max(axis=0).clip(max=MOST_COST)
    return 10.0 * float((cost / rating_mw)[problem.max_new > 0].sum()) + 1e-6 / problem.unit_mw
