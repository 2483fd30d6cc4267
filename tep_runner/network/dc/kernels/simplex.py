"""A dual simplex with bound flipping: minimise c'x with lower <= x <= upper and Ax <= b, where few rows bind.

A row joins only once it is violated and leaves once it has slack, so the basis stays small enough for
a dense inverse. The reduced costs keep their signs at all times, which makes the cost a lower bound.
"""

import numpy as np

from tep_runner.kernels.jit import kernel, plain_int, small_kernel
from tep_runner.kernels.vectors import add_multiple, clear, copy_into, dot
from tep_runner.network.dc.kernels.data import Simplex
from tep_runner.problem.arrays import NONE

_SMALLEST_PIVOT = 1e-8
_NOISE = 1e-9
_WAITING_GAPS = 5.0


@small_kernel
def slack_column(lp: Simplex) -> int:
    """The newest row's slack. No other row's is ever basic, so they all share this column."""
    return len(lp.value) - 1


@kernel
def add_row(lp: Simplex, slack: float, is_equality: bool) -> None:
    """Take in the violated row whose coefficients the caller has put after the last one."""
    new, column = lp.size[0]["rows"], slack_column(lp)
    lp.size[0]["rows"], lp.size[0]["last_gap"] = new + 1, abs(slack)
    bordering = lp.inverse[new][:new]
    clear(bordering)
    for position in range(new):
        add_multiple(bordering, -lp.rows[new, lp.site[lp.basic[position]]], lp.inverse[position])
        lp.inverse[position, new] = 0.0
    lp.inverse[new, new], lp.basic[new], lp.multiplier[new] = 1.0, column, 0.0
    lp.value[column], lp.upper[column] = slack, 0.0 if is_equality else np.inf
    lp.is_equality[new] = is_equality


@kernel
def drop_row(lp: Simplex, row: int, position: int) -> None:
    """Forget a row whose slack is basic at this position."""
    last = lp.size[0]["rows"] - 1
    lp.size[0]["rows"] = last
    copy_into(lp.inverse[position][: last + 1], lp.inverse[last])
    lp.basic[position] = lp.basic[last]
    for each in range(last):
        lp.inverse[each, row] = lp.inverse[each, last]
    copy_into(lp.rows[row], lp.rows[last])
    lp.multiplier[row], lp.is_equality[row] = lp.multiplier[last], lp.is_equality[last]
    lp.subject[row], lp.scale[row] = lp.subject[last], lp.scale[last]


@kernel
def absorb(lp: Simplex) -> None:
    """Move the basic columns so that each row falls by its `surplus`."""
    surplus = lp.surplus[: lp.size[0]["rows"]]
    for position in range(len(surplus)):
        lp.value[lp.basic[position]] -= dot(surplus, lp.inverse[position])


@small_kernel
def excess_at(lp: Simplex, position: int) -> float:
    """How far a basic column is above its upper bound or, if negative, below its lower one."""
    column = lp.basic[position]
    return lp.value[column] - min(max(lp.value[column], lp.lower[column]), lp.upper[column])


@small_kernel
def can_wait(lp: Simplex, position: int) -> bool:
    """Whether to look for violated rows first. They often undo a small excess, or the work on it."""
    is_small = abs(excess_at(lp, position)) < _WAITING_GAPS * lp.size[0]["last_gap"]
    return is_small and lp.basic[position] != slack_column(lp)


@kernel
def leaving_position(lp: Simplex) -> int:
    """The basic column to bring back within its bounds: a new row's slack, else by the steepest edge."""
    count = lp.size[0]["rows"]
    if count > 0 and lp.basic[count - 1] == slack_column(lp):
        if excess_at(lp, count - 1) != 0.0:
            return count - 1
        count -= 1
        drop_row(lp, count, count)
    chosen, steepest = plain_int(NONE), 0.0
    for position in range(count):
        excess = excess_at(lp, position)
        if abs(excess) > _NOISE:
            slope = excess * excess / dot(lp.inverse[position][:count], lp.inverse[position])
            if slope > steepest:
                chosen, steepest = position, slope
    return chosen


@small_kernel
def _sift_down(lp: Simplex, size: int, at: int) -> None:
    steps, columns = lp.heap_step, lp.heap_column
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
def _first_to_slacken(lp: Simplex, position: int, sign: float) -> tuple[int, float]:
    """The row whose multiplier reaches zero first, and the dual step at which it does."""
    first, least = plain_int(NONE), np.inf
    for row in range(lp.size[0]["rows"]):
        rate = sign * lp.inverse[position, row]
        if rate > _SMALLEST_PIVOT and not lp.is_equality[row] and lp.multiplier[row] < least * rate:
            first, least = row, max(lp.multiplier[row], 0.0) / rate
    return first, least


@small_kernel
def _heap_helpful_columns(lp: Simplex, position: int, sign: float, longest: float) -> int:
    """Heap, by dual step, the columns that would help before the `longest` step. Returns how many."""
    size, count = lp.size[0], 0
    pivot_row = lp.pivot_row[: size["sites"]]
    clear(pivot_row)
    for row in range(size["rows"]):
        if abs(lp.inverse[position, row]) > 1e-14:
            add_multiple(pivot_row, sign * lp.inverse[position, row], lp.rows[row])
    for column in range(size["columns"]):
        site, heading = lp.site[column], lp.heading[column]
        rate, reduced_cost = pivot_row[site] * heading, (lp.cost[column] + lp.price[site]) * heading
        # Written without a branch, which would be mispredicted half of the time.
        lp.heap_step[count], lp.heap_column[count] = max(reduced_cost, 0.0) / max(rate, _NOISE), column
        count += (rate > _SMALLEST_PIVOT) & (lp.heap_step[count] < longest)
    for at in range(count // 2 - 1, -1, -1):
        _sift_down(lp, count, at)
    return count


@kernel
def ratio_test(lp: Simplex, position: int) -> tuple[int, int, float]:
    """The cheapest way to bring a basic column back: the column that enters, or else the row that leaves.

    Also gives the dual step, which is infinite if there is no way. Columns to flip go to `flipped`.
    """
    remaining, size = excess_at(lp, position), lp.size[0]
    sign, remaining, size["flips"] = np.sign(remaining), abs(remaining), 0
    row, longest = _first_to_slacken(lp, position, sign)
    count = _heap_helpful_columns(lp, position, sign, longest)
    while count > 0:
        column = lp.heap_column[0]
        remaining -= abs(lp.pivot_row[lp.site[column]]) * (lp.upper[column] - lp.lower[column])
        if remaining <= _NOISE:
            return column, NONE, lp.heap_step[0]
        lp.flipped[size["flips"]] = column
        size["flips"] += 1
        count -= 1
        lp.heap_step[0], lp.heap_column[0] = lp.heap_step[count], lp.heap_column[count]
        _sift_down(lp, count, plain_int(0))
    return NONE, row, longest


@kernel
def _flip(lp: Simplex) -> None:
    surplus = lp.surplus[: lp.size[0]["rows"]]
    clear(surplus)
    for at in range(lp.size[0]["flips"]):
        column = lp.flipped[at]
        change = lp.heading[column] * (lp.upper[column] - lp.lower[column])
        lp.value[column] += change
        lp.heading[column] = -lp.heading[column]
        for row in range(len(surplus)):
            surplus[row] += lp.rows[row, lp.site[column]] * change
    absorb(lp)


@kernel
def price_columns(lp: Simplex, first: int) -> None:
    """Take in the columns from `first` on. Each that would lower the cost goes to its other bound."""
    size = lp.size[0]
    clear(lp.price)
    for row in range(size["rows"]):
        add_multiple(lp.price, lp.multiplier[row], lp.rows[row])
    size["flips"] = 0
    for column in range(first, size["columns"]):
        lp.flipped[size["flips"]] = column
        size["flips"] += (lp.cost[column] + lp.price[lp.site[column]]) * lp.heading[column] < 0.0
    _flip(lp)


@small_kernel
def _express_entering(lp: Simplex, column: int, row: int) -> None:
    """The entering column, or else that row's slack, in terms of the basis."""
    coefficients = lp.surplus[: lp.size[0]["rows"]]
    for each in range(len(coefficients)):
        coefficients[each] = (each == row) * 1.0 if column == NONE else lp.rows[each, lp.site[column]]
    for position in range(len(coefficients)):
        lp.entering[position] = dot(coefficients, lp.inverse[position])


@kernel
def pivot(lp: Simplex, position: int, column: int, row: int, step: float) -> None:
    """Carry out what `ratio_test` found."""
    count, leaving = lp.size[0]["rows"], lp.basic[position]
    sign, own = np.sign(excess_at(lp, position)), lp.inverse[position][:count]
    add_multiple(lp.price[: lp.size[0]["sites"]], -step, lp.pivot_row)
    add_multiple(lp.multiplier[:count], -step * sign, own)
    if lp.size[0]["flips"] > 0:
        _flip(lp)
    _express_entering(lp, column, row)
    bound = lp.upper[leaving] if sign > 0.0 else lp.lower[leaving]
    change = (lp.value[leaving] - bound) / lp.entering[position]
    for each in range(count):
        lp.value[lp.basic[each]] -= change * lp.entering[each]
        own[each] /= lp.entering[position]
    for each in range(count):
        if each != position and lp.entering[each] != 0.0:
            add_multiple(lp.inverse[each][:count], -lp.entering[each], own)
    lp.value[leaving], lp.heading[leaving] = bound, -sign
    if column == NONE:
        drop_row(lp, row, position)
    else:
        lp.value[column] += change
        lp.basic[position], lp.heading[column] = column, 0.0
