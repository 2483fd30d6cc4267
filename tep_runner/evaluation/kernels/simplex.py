"""One long step of a dual simplex whose variables have convex piecewise-linear costs.

The tableau has a row only for each basic bus, and a constraint joins only once it is violated, so it
stays far smaller than the LP that HiGHS solves. `price[j]` lies between the slopes on either side of
nonbasic variable j's breakpoint at all times, which makes the objective a lower bound.
"""

import numpy as np

from tep_runner.evaluation.kernels.data import Tableau
from tep_runner.evaluation.kernels.jit import kernel, plain_int, small_kernel
from tep_runner.evaluation.kernels.vectors import add_multiple, copy_into

NO_COLUMN, STAYS_BASIC = -1, -2
_SMALLEST_PIVOT = 1e-8


@small_kernel
def _sift_down(tableau: Tableau, size: int, at: int) -> None:
    steps, columns = tableau.heap_step, tableau.heap_column
    step, column = steps[at], columns[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and steps[child + 1] < steps[child]:
            child += 1
        if steps[child] >= step:
            break
        steps[at], columns[at] = steps[child], columns[child]
        at = child
    steps[at], columns[at] = step, column


@small_kernel
def _step_to_slope(tableau: Tableau, column: int, rate: float) -> float:
    """The dual step at which the column starts to move in the direction that helps; inf if it cannot."""
    variable = tableau.nonbasic[column]
    segment = tableau.position[variable] - (rate < 0.0)
    if abs(rate) < _SMALLEST_PIVOT or segment < 0 or segment >= tableau.segment_count[variable]:
        return np.inf
    return max((tableau.slope[variable, segment] - tableau.price[column]) / rate, 0.0)


@small_kernel
def _move_nonbasic(tableau: Tableau, basic_count: int, column: int, change: float) -> None:
    tableau.value[tableau.nonbasic[column]] += change
    for row in range(basic_count):
        tableau.value[tableau.basic[row]] += tableau.rows[row, column] * change


@kernel
def ratio_test(tableau: Tableau, basic_count: int, gap: float, own_step: float) -> int:
    """Close `gap` in the variable that `pivot_row` expresses, by the cheapest nonbasic moves.

    Returns the column that closes it, left with its segment as position; STAYS_BASIC if at `own_step`
    the variable's own next segment becomes cheaper; or NO_COLUMN if nothing can close it.
    """
    direction, remaining = (1.0 if gap > 0.0 else -1.0), abs(gap)
    size = 0
    for column in range(len(tableau.pivot_row)):
        step = _step_to_slope(tableau, column, direction * tableau.pivot_row[column])
        if step < own_step:
            tableau.heap_step[size], tableau.heap_column[size] = step, column
            size += 1
    for at in range(size // 2 - 1, -1, -1):
        _sift_down(tableau, size, at)

    while size > 0 and tableau.heap_step[0] < own_step:
        step, column = tableau.heap_step[0], tableau.heap_column[0]
        variable, rate = tableau.nonbasic[column], direction * tableau.pivot_row[column]
        here = tableau.position[variable]
        there = here + 1 if rate > 0.0 else here - 1
        change = tableau.breakpoints[variable, there] - tableau.breakpoints[variable, here]
        if rate * change >= remaining - 1e-9:
            _move_nonbasic(tableau, basic_count, column, remaining / rate)
            tableau.position[variable] = min(here, there)
            add_multiple(tableau.price, direction * step, tableau.pivot_row)
            tableau.price[column] = -direction * step  # the price of the variable about to take the column
            return column
        _move_nonbasic(tableau, basic_count, column, change)
        tableau.position[variable] = there
        remaining -= rate * change
        tableau.heap_step[0] = _step_to_slope(tableau, column, rate)
        _sift_down(tableau, size, plain_int(0))
    if own_step == np.inf:
        return NO_COLUMN
    add_multiple(tableau.price, direction * own_step, tableau.pivot_row)
    return STAYS_BASIC


@kernel
def pivot(tableau: Tableau, basic_count: int, leaving: int, column: int) -> int:
    """Give the column to `leaving`, whose row is `pivot_row`. Returns the new number of rows."""
    row, entering = tableau.pivot_row, tableau.nonbasic[column]
    inverse = 1.0 / row[column]
    for other in range(len(row)):
        row[other] *= -inverse
    row[column] = inverse
    for at in range(basic_count):
        share = tableau.rows[at, column]
        if share != 0.0:
            tableau.rows[at, column] = 0.0
            add_multiple(tableau.rows[at], share, row)
    tableau.nonbasic[column] = leaving
    if entering >= len(row):
        return basic_count  # a corridor off its limit needs no row: the next power flow checks it
    copy_into(tableau.rows[basic_count], row)
    tableau.basic[basic_count] = entering
    return basic_count + 1
