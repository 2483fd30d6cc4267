"""Reading a contingency's number, as `Contingencies` does."""

from tep_runner.kernels.jit import small_kernel
from tep_runner.kernels.vectors import copy_into
from tep_runner.network.dc.kernels.data import Events, Grid
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import INTACT

CORRIDORS, UNITS, BUSES = 0, 1, 2


@small_kernel
def span(events: Events, contingency: int, kind: int) -> tuple[int, int]:
    """Where its elements of one kind stand. A pair has none there."""
    bounds = events.bounds[contingency if contingency < events.first_pair else INTACT]
    return bounds[kind], bounds[kind + 1]


@small_kernel
def changes_injections(events: Events, contingency: int) -> bool:
    return span(events, contingency, UNITS)[0] < span(events, contingency, BUSES)[1]


@small_kernel
def is_a_state(grid: Grid, circuits: Ints, contingency: int) -> bool:
    """False for a contingency that takes out nothing, and for a pair that lacks one of its circuits."""
    events = grid.events
    if contingency >= events.first_pair:
        one, other = divmod(contingency - events.first_pair, len(circuits))
        return circuits[one] > 0 and circuits[other] > (one == other)
    first, stop = span(events, contingency, CORRIDORS)
    exists = contingency == INTACT or changes_injections(events, contingency)
    for at in range(first, stop):
        exists |= circuits[events.element[at]] > 0
    return exists


@small_kernel
def circuits_left(events: Events, circuits: Ints, contingency: int, left: Ints) -> None:
    copy_into(left, circuits)
    if contingency >= events.first_pair:
        for corridor in divmod(contingency - events.first_pair, len(circuits)):
            left[corridor] -= left[corridor] > 0
    (first, stop), lost = span(events, contingency, CORRIDORS), 0
    for at in range(first, stop):
        corridor, lost = events.element[at], events.lost[at] if events.lost[at] > 0 else lost
        taken = min(left[corridor], lost)
        left[corridor], lost = left[corridor] - taken, lost - taken
