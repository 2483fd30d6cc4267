"""States whose injections depend on single generators, or lose a bus. They are written to a spare period."""

from tep_runner.kernels.jit import kernel, small_kernel
from tep_runner.kernels.vectors import clear, copy_into
from tep_runner.network.dc.kernels.data import EMERGENCY, Grid, Units
from tep_runner.network.dc.kernels.events import BUSES, UNITS, changes_injections, span
from tep_runner.problem.arrays import Floats, Ints


@kernel
def _spare_period(grid: Grid, period: int) -> int:
    """With that period's load and no generation."""
    spare = len(grid.stage_of)
    copy_into(grid.load[spare], grid.load[period])
    clear(grid.generation[EMERGENCY, spare])
    return spare


@kernel
def period_of_state(grid: Grid, units: Units, period: int, contingency: int) -> int:
    """Where the state's load and generation stand."""
    events = grid.events
    if not changes_injections(events, contingency):
        return period
    first, stop = span(events, contingency, UNITS)
    if first < stop:
        spare = _without_units(grid, units, period, events.element[first:stop])
    else:  # the period may be the first spare one
        spare = len(grid.stage_of) + 1
        copy_into(grid.load[spare], grid.load[period])
        copy_into(grid.generation[EMERGENCY, spare], grid.generation[EMERGENCY, period])
    first, stop = span(events, contingency, BUSES)
    for bus in events.element[first:stop]:
        grid.load[spare, bus], grid.generation[EMERGENCY, spare, bus] = 0.0, 0.0
    return spare


@small_kernel
def _without_units(grid: Grid, units: Units, period: int, lost: Ints) -> int:
    """`lost` must rise."""
    spare, seen = _spare_period(grid, period), 0
    for unit in range(len(units.bus)):
        if seen < len(lost) and lost[seen] == unit:
            grid.load[spare, units.bus[unit]] += units.least[period, unit]
            seen += 1
        else:
            grid.generation[EMERGENCY, spare, units.bus[unit]] += units.free_room[period, unit]
    return spare


@kernel
def period_within_reach(grid: Grid, units: Units, period: int, output: Floats, start: Floats) -> int:
    """The same after the loss of a circuit, from this intact output. `start` gets its rest, by bus."""
    spare = _spare_period(grid, period)
    clear(start)
    for unit in range(len(units.bus)):
        bus, reach = units.bus[unit], units.reach[period, unit]
        low, high = max(output[unit] - reach, 0.0), min(output[unit] + reach, units.outage_room[period, unit])
        grid.load[spare, bus] -= low
        grid.generation[EMERGENCY, spare, bus] += max(high - low, 0.0)
        start[bus] += max(output[unit] - low, 0.0)
    return spare


@kernel
def find_largest(units: Units, period: int) -> None:
    for unit in range(len(units.bus)):
        units.largest[units.bus[unit]] = -1
    for unit in range(len(units.bus)):
        other = units.largest[units.bus[unit]]
        if units.can_fail[period, unit] and (
            other < 0 or _capacity(units, period, unit) > _capacity(units, period, other)
        ):
            units.largest[units.bus[unit]] = unit


@small_kernel
def _capacity(units: Units, period: int, unit: int) -> float:
    return units.least[period, unit] + units.free_room[period, unit]


@small_kernel
def is_worth_failing(units: Units, period: int, unit: int) -> bool:
    """After `find_largest`. False if the loss of its bus's largest unit leaves a narrower range there."""
    other = units.largest[units.bus[unit]]
    return units.can_fail[period, unit] and (
        unit == other or units.least[period, unit] < units.least[period, other]
    )
