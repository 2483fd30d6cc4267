"""A case's single generators, with the costs of mpc.gencost."""

import numpy as np
from numpy.polynomial import Polynomial

from tep_runner.formats.matpower.case import PIECEWISE, POLYNOMIAL, Case
from tep_runner.formats.matpower.rows import CaseRows
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.generators import NO_PROFILE, CostCurve, Generators
from tep_runner.problem.system import Breakdown

_SEGMENT_ERROR = 1e-4  # of a generator's cost at full output
_MOST_SEGMENTS = 50


def breakdown_of(
    case: Case, gen: CaseRows, running: Bools, at_bus: Ints, dispatch_mw: Floats, load_mw: float
) -> Breakdown:
    """`dispatch_mw` is by bus, with what the reference buses take up. A negative Pmax is load already."""
    rows, forced_mw = np.flatnonzero(running), (-gen["pmax"][running]).clip(min=0)
    output_mw, least_mw, most_mw = (gen[column][running] + forced_mw for column in ("pg", "pmin", "pmax"))
    least_mw = np.nan_to_num(least_mw).clip(-load_mw, most_mw)
    taken_up_mw = dispatch_mw - np.bincount(at_bus, output_mw, len(dispatch_mw))
    buses, firsts = np.unique(at_bus, return_index=True)
    output_mw[firsts] += taken_up_mw[buses]
    curves, error_per_h, fault = list[CostCurve | None](), 0.0, ""
    try:
        costs = _cost_rows(case, len(gen))
        for row, low_mw, high_mw, shift_mw in zip(rows, least_mw, most_mw, forced_mw, strict=True):
            span_mw = min(low_mw, 0.0) - shift_mw, min(high_mw, max(load_mw, low_mw)) - shift_mw
            curve, error = _curve(costs[row], gen.cost_place(int(row)), *span_mw)
            curves.append(CostCurve(curve.output_mw + shift_mw, curve.cost_per_h))
            error_per_h += error
    except ValueError as error:
        curves, fault = [None] * len(rows), str(error)
    # A straight line through zero is a plain price, which is easier to read and edit in the run's table.
    is_plain = [
        not curve or (len(curve.output_mw) == 2 and curve.output_mw[0] == curve.cost_per_h[0] == 0)
        for curve in curves
    ]
    prices = [
        curve.cost_per_mwh[0] if curve and plain else 0.0
        for curve, plain in zip(curves, is_plain, strict=True)
    ]
    units = Generators.plain(
        tuple(f"G{row + 1}" for row in rows),
        at_bus,
        most_mw,
        dispatch_mw=output_mw,
        min_mw=least_mw,
        min_mvar=gen["qmin"][running],
        max_mvar=gen["qmax"][running],
        cost_per_mwh=np.array(prices),
        profile=gen.extra("profile", NO_PROFILE)[running].astype(np.int64),
        co2_t_per_mwh=gen.extra("co2_t_per_mwh", 0.0)[running],
        curve=tuple(None if plain else curve for curve, plain in zip(curves, is_plain, strict=True)),
    )
    bare = np.setdiff1d(np.flatnonzero(dispatch_mw), buses)  # reference buses without a generator
    names = tuple(f"reference {at + 1}" for at in range(len(bare)))
    none = np.zeros(len(bare))
    slack = Generators.plain(names, bare, none, dispatch_mw=dispatch_mw[bare], min_mvar=none, max_mvar=none)
    return Breakdown(Generators.joined([units, slack]), error_per_h, fault)


def _cost_rows(case: Case, count: int) -> Floats:
    if "gencost" not in case.matrices:
        if case.bus_names is not None:  # another tool's network
            raise ValueError("its file has none; add them there, or to a run's copy in system/")
        cause = f"mpc.gencost could not be worked out ({case.unclear.get('gencost', 'it is no matrix')})"
        raise ValueError(cause if "gencost" in case.others else "it has no mpc.gencost")
    values = case.matrices["gencost"].values
    if len(values) not in (count, 2 * count):  # the second half is for reactive power
        raise ValueError(f"mpc.gencost has {len(values)} rows for {count} generators")
    return values


def _curve(row: Floats, place: str, low_mw: float, high_mw: float) -> tuple[CostCurve, float]:
    """Also the most by which it overstates the cost of an hour between these outputs."""
    model, count = row[[0, 3]] if len(row) > 3 else (0, 0)
    wanted = count * (2 if model == PIECEWISE else 1)
    if model not in (PIECEWISE, POLYNOMIAL) or count % 1 or not 0 <= wanted <= len(row) - 4:
        raise ValueError(f"{place} is not model 1 or 2 with as many values as its fourth column says")
    values, error_per_h = row[4 : 4 + int(wanted)], 0.0
    if not (np.abs(values) < 1e15).all():
        raise ValueError(f"{place} has a value that is no usable number")
    if model == POLYNOMIAL:
        curve, error_per_h = _chords(Polynomial(np.append(values[::-1], 0.0)).trim(), low_mw, high_mw)
    elif count < 2 or (np.diff(values[::2]) <= 0).any():
        raise ValueError(f"{place} needs two or more points with rising MW")
    else:
        curve = CostCurve(values[::2], values[1::2])
    if not curve.is_convex:
        raise ValueError(f"in {place} the price falls as the output rises, which an LP cannot model")
    return curve, error_per_h


def _chords(cost: Polynomial, low_mw: float, high_mw: float) -> tuple[CostCurve, float]:
    """A chord of width w lies at most w^2 / 8 times the second derivative above the curve."""
    if cost.degree() < 2 or high_mw <= low_mw:
        points_mw = np.array([0.0, 1.0]) + low_mw * (cost.degree() > 1)
        return CostCurve(points_mw, cost(points_mw)), 0.0
    samples_mw = np.linspace(low_mw, high_mw, 101)
    one_chord = np.abs(cost.deriv(2)(samples_mw)).max() * (high_mw - low_mw) ** 2 / 8
    count = int(
        min(np.ceil((one_chord / (_SEGMENT_ERROR * np.abs(cost(samples_mw)).max())) ** 0.5), _MOST_SEGMENTS)
    )
    points_mw = np.linspace(low_mw, high_mw, count + 1)
    return CostCurve(points_mw, cost(points_mw)), float(one_chord / count**2)
