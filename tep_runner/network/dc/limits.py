"""The corridors and buses that stand in a failing state's way, from its LP's solution."""

import numpy as np

from tep_runner.models.state_lp import Operation
from tep_runner.network.verifier import Shortfall
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.errors import first_few
from tep_runner.problem.graph import islands
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import amount_text

_PRICED = 1e-6  # MW shed per MW: a dual above this is no rounding error


def shortfall_of(
    problem: Problem, state: State, circuits: Ints, operation: Operation | None, fixed: Ints | None = None
) -> Shortfall:
    """`fixed` are those of the circuits that obey the voltage law, if not all do."""
    network = f"the network ({problem.describe(state)})"
    if operation is None:
        forced = _forced_flows(problem, state, circuits if fixed is None else fixed)
        return Shortfall(
            f"{network} breaks a limit whatever it sheds: {forced}", "a flow that no shedding removes"
        )
    if problem.has_storage and state.is_intact and operation.shed_mw.sum() <= problem.tolerance_mw:
        return Shortfall(
            f"{network} needs more from the stores than they can take in or hold in its cycle", "storage"
        )
    if problem.mode.limits_redispatch and operation.shed_mw.sum() <= problem.tolerance_mw:
        return Shortfall(
            f"{network} needs a dispatch that is beyond mode.max_redispatch={problem.mode.max_redispatch:g} "
            "from any that suits the other states",
            "mode.max_redispatch",
        )
    dearest_first = np.argsort(-operation.rating_price, kind="stable").tolist()
    full = [k for k in dearest_first if circuits[k] > 0 and operation.rating_price[k] > _PRICED]
    names = [problem.system.corridor_label(k) for k in full]
    flows = [
        f"{name} ({amount_text(abs(operation.flow_mw[k]))} MW)" for name, k in zip(names, full, strict=True)
    ]
    cause = f"full corridors: {first_few(flows)}" if full else _shortage(problem, state, operation)
    starved = _starved(problem, problem.injections.of(state).load_mw, operation)
    parts = "; ".join(filter(None, [starved, _stranded(problem, state, operation), cause]))
    sentence = f"{network} sheds {amount_text(operation.shed_mw.sum())} MW: {parts}"
    by_bus = _causes_by_island(problem, state, circuits, operation, full) if full else {}
    return Shortfall(sentence, first_few(names) or cause, operation.shed_mw, limited_by_at=by_bus)


def _causes_by_island(
    problem: Problem, state: State, circuits: Ints, operation: Operation, full: list[int]
) -> dict[int, str]:
    """By bus that sheds, if the network is split: only its own island's `full` corridors are to blame."""
    island = islands(problem.system, circuits > 0).tolist()
    if not any(island):
        return {}
    buses, causes = np.flatnonzero(operation.shed_mw > problem.noise_mw).tolist(), dict[int, str]()
    for label in {island[bus] for bus in buses}:
        near = [problem.system.corridor_label(k) for k in full if island[problem.from_bus[k]] == label]
        causes[label] = first_few(near) or _shortage(problem, state, operation)
    return {bus: causes[island[bus]] for bus in buses}


def _shortage(problem: Problem, state: State, operation: Operation) -> str:
    """Why a state sheds although no corridor is full."""
    load_mw, generation_mw = problem.injections.of(state)
    if operation.shed_mw[load_mw > 0].sum() <= problem.noise_mw:
        return "there is too little load for the output that must run"
    if load_mw.sum() > generation_mw.sum() + problem.noise_mw:
        return "there is too little generation"
    return "no circuit reaches enough generation"


def _starved(problem: Problem, load_mw: Floats, operation: Operation) -> str:
    """The buses that shed come first, then those that might shed in their place."""
    sheds = operation.shed_mw > problem.noise_mw
    buses = np.flatnonzero((load_mw > 0) & (sheds | (operation.price > 1 - _PRICED)))
    buses = buses[np.argsort(-operation.shed_mw[buses], kind="stable")]
    verb = "needs" if len(buses) == 1 else "need"
    return (
        f"{problem.system.bus_list(buses)} {verb} {amount_text(load_mw[buses].sum())} MW"
        if len(buses)
        else ""
    )


def _stranded(problem: Problem, state: State, operation: Operation) -> str:
    """Where most of the network is short, the cause is the generation that cannot get out."""
    load_mw, generation_mw = problem.injections.of(state)
    curtailed_mw = operation.shed_mw * (load_mw < 0)
    unused_mw = generation_mw - operation.generation_mw + curtailed_mw
    if not curtailed_mw.any() and (operation.price > 0.5).mean() <= 0.5:
        return ""
    buses = np.flatnonzero(unused_mw > problem.noise_mw)
    named = problem.system.bus_list(buses[np.argsort(-unused_mw[buses])])
    return f"{amount_text(unused_mw[buses].sum())} MW at {named} cannot get out" if len(buses) else ""


def _forced_flows(problem: Problem, state: State, circuits: Ints) -> str:
    low_mw, high_mw = problem.limits(state)
    forcing = (circuits > 0) & ((low_mw > 0) | (high_mw < 0) | (problem.shift_rad != 0))
    names = [problem.system.corridor_label(k) for k in np.flatnonzero(forcing).tolist()]
    return f"the phase shift or angle range of {first_few(names)} forces a flow that cannot be carried"
