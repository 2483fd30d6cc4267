"""Why a problem has no plan, or where the nearest one fails."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache

import numpy as np

from tep_runner.models.program import Effort
from tep_runner.models.state_lp import Operation, ReinforcementLp, RelaxedSheddingLp, SheddingLp
from tep_runner.network.ac.conditions import conditions_of
from tep_runner.network.ac.limits import what_is_unserved, what_limits
from tep_runner.network.ac.solver import PointSolver
from tep_runner.network.dc.states import StateSolver
from tep_runner.network.dc.verifier import is_large
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.diagnosis import why_hopeless
from tep_runner.problem.errors import first_few
from tep_runner.problem.graph import bridges
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem, State
from tep_runner.problem.scales import amount_text

_MOST_BUS_STATES = 400_000  # of outages tried before a search: a second or two
_PRICED = 1e-6  # MW shed per MW: a dual above this is no rounding error


def why_impossible(
    problem: Problem, suspects: Iterable[State] | None = None, poll: Callable[[], None] = lambda: None
) -> str | None:
    """A proof that no plan is feasible, from the suspected states or else the likeliest."""
    if cause := why_hopeless(problem):
        return cause
    if problem.mode.is_ac:  # what the DC model cannot serve, the AC model may
        return None
    lp = cache(lambda: RelaxedSheddingLp(problem, Effort(poll=poll), voltage_law=True))
    if suspects is None:
        suspects = _failing_when_full(problem) if is_large(problem) else _likeliest_states(problem, lp())
    for state in suspects:
        if lp().rules_out_all_plans(state):
            existing, new = problem.circuits_at_most(state)
            failure = _failure(problem, state, existing, existing + new, lp().operate(state, existing, new))
            return f"even with every corridor at its max_new, {failure}"
    return None


def with_caveats(problem: Problem, cause: str) -> str:
    """A verdict that there is no plan, with the assumptions that are likeliest to be behind it."""
    if not problem.mode.rescheduling:
        cause += ". Generation is held to the fixed dispatch; a _resched mode lets it rise to capacity"
    if problem.system.unmodelled:
        cause += f". Not modelled: {'; '.join(problem.system.unmodelled)}"
    return cause


def where_it_fails(
    problem: Problem, plan: Plan, state: State, poll: Callable[[], None] = lambda: None
) -> str:
    if problem.mode.is_ac:
        found = PointSolver(problem, Effort(poll=poll)).least_shedding(
            conditions_of(problem, plan, state), is_thorough=True
        )
        if found.is_served:
            return f"the network ({problem.describe(state)}) is served from only some of the solver's starts"
        return f"the network ({problem.describe(state)}) {what_is_unserved(found)}: {what_limits(found)}"
    circuits = problem.circuits_in(plan, state)
    operation = SheddingLp(problem, Effort(poll=poll)).operate(state, circuits)
    if problem.mode.limits_redispatch and operation and operation.shed_mw.sum() <= problem.tolerance_mw:
        return (
            f"the network ({problem.describe(state)}) needs a dispatch that is beyond mode.max_redispatch="
            f"{problem.mode.max_redispatch:g} from any that suits the other states"
        )
    return _failure(problem, state, circuits, circuits, operation)


def _failing_when_full(problem: Problem) -> Iterator[State]:
    """A state that the kernels serve with every candidate built can be spared the LP."""
    solver, fullest = StateSolver(problem, Effort()), problem.fullest_plan()
    waiting = solver.suspects(fullest)
    for _ in range(len(solver.periods) + _MOST_BUS_STATES // problem.bus_count):
        waiting, failure = solver.first_single_failure(fullest, waiting, 0.0)
        if failure is None:
            return
        yield failure.state
        waiting = waiting[1:]


def _likeliest_states(problem: Problem, lp: RelaxedSheddingLp) -> Iterator[State]:
    """The intact states, then the outages that leave least room for what their corridor carried."""
    yield from problem.intact_states()
    if not problem.can_fail.any():
        return
    reinforcement, rating_mw = (
        ReinforcementLp(problem, Effort(), voltage_law=True),
        problem.rating_mw(State(0)),
    )
    most = problem.existing + problem.max_new
    is_bridge = bridges(problem.system, most)
    strain: dict[State, float] = {}
    for state in problem.intact_states():
        new_mw = reinforcement.new_flow_mw(
            state, problem.existing, problem.max_new, problem.scaled.per_mw * rating_mw
        )
        operation = lp.operate(state, problem.existing, problem.max_new)
        flow_mw = rating_mw if operation is None else np.abs(operation.flow_mw)
        # A spare candidate can take over from the lost circuit, with no other change.
        has_spare = (new_mw <= (problem.max_new - 1) * rating_mw) & (not problem.outages_tighten)
        for k in np.flatnonzero(problem.can_fail & (most > 0) & ~has_spare).tolist():
            strain[State(state.period, k)] = flow_mw[k] / (most[k] * rating_mw[k]) + is_bridge[k]
    yield from sorted(strain, key=lambda state: -strain[state])


def _failure(problem: Problem, state: State, fixed: Ints, circuits: Ints, operation: Operation | None) -> str:
    """`fixed` are those of the circuits that obey the voltage law."""
    network = f"the network ({problem.describe(state)})"
    if operation is None:
        return f"{network} breaks a limit whatever it sheds: {_forced_flows(problem, state, fixed)}"
    load_mw = problem.injections(state).load_mw
    parts = [_starved(problem, load_mw, operation), _stranded(problem, state, operation)]
    full = [
        f"{problem.system.corridor_name(k)} ({amount_text(abs(operation.flow_mw[k]))} MW)"
        for k in full_corridors(circuits, operation)
    ]
    parts.append(f"full corridors: {first_few(full)}" if full else shortage(problem, state, operation))
    return f"{network} sheds {amount_text(operation.shed_mw.sum())} MW: {'; '.join(filter(None, parts))}"


def shortage(problem: Problem, state: State, operation: Operation) -> str:
    """Why a state sheds although no corridor is full."""
    load_mw, generation_mw = problem.injections(state)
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
    return f"{_named(problem, buses)} {verb} {amount_text(load_mw[buses].sum())} MW" if len(buses) else ""


def _stranded(problem: Problem, state: State, operation: Operation) -> str:
    """Where most of the network is short, the cause is the generation that cannot get out."""
    load_mw, generation_mw = problem.injections(state)
    curtailed_mw = operation.shed_mw * (load_mw < 0)
    unused_mw = generation_mw - operation.generation_mw + curtailed_mw
    if not curtailed_mw.any() and (operation.price > 0.5).mean() <= 0.5:
        return ""
    buses = np.flatnonzero(unused_mw > problem.noise_mw)
    text = (
        f"{amount_text(unused_mw[buses].sum())} MW at {_named(problem, buses[np.argsort(-unused_mw[buses])])}"
    )
    return f"{text} cannot get out" if len(buses) else ""


def full_corridors(circuits: Ints, operation: Operation) -> list[int]:
    """Those at a limit that has a price, the dearest first."""
    return [
        k
        for k in np.argsort(-operation.rating_price, kind="stable").tolist()
        if circuits[k] > 0 and operation.rating_price[k] > _PRICED
    ]


def _forced_flows(problem: Problem, state: State, circuits: Ints) -> str:
    low_mw, high_mw = problem.limits(state)
    forcing = (circuits > 0) & ((low_mw > 0) | (high_mw < 0) | (problem.shift_rad != 0))
    names = [problem.system.corridor_name(k) for k in np.flatnonzero(forcing).tolist()]
    return f"the phase shift or angle range of {first_few(names)} forces a flow that cannot be carried"


def _named(problem: Problem, buses: Ints) -> str:
    return ("bus " if len(buses) == 1 else "buses ") + first_few([problem.system.buses[bus] for bus in buses])
