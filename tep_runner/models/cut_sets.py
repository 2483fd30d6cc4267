"""Cut-set inequalities: the circuits that leave a group of buses must carry what it has to exchange.

The models imply these in fractions. Rounded to whole circuits they are much stronger, and they bring in
N-1 without a copy of the network for each outage.
"""

import numpy as np

from tep_runner.models.investment import Cut, Levels
from tep_runner.models.rounding import rounded_weights
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.problem import Problem

_CLUSTERINGS = 12
_LEAST_DEPTH = 0.02  # in circuits
_MOST_CELLS = 20_000_000  # groups x corridors looked at in one round


def violated_cut_sets(
    problem: Problem, levels: Levels, solution: Floats, rng: np.random.Generator
) -> list[Cut]:
    """The deepest of those that the solution violates."""
    further, certain = levels.further_circuits(solution), problem.options.fewest_circuits
    cuts: dict[bytes, Cut] = {}  # with their weights by corridor
    for period, _ in problem.intact_states():
        stage = problem.stage_of[period]
        groups = _bus_groups(problem, period, certain[stage] + further[stage], rng)
        for is_outage in [False, True][: 1 + problem.mode.secure]:
            for cut in _cuts(problem, period, is_outage, groups, further[stage]):
                cuts[np.append(cut.weights, [stage, cut.least]).tobytes()] = cut
    deepest = sorted(cuts.values(), key=lambda cut: -cut.depth)[: problem.bus_count]
    return [_by_circuit(cut, levels) for cut in deepest]


def _by_circuit(cut: Cut, levels: Levels) -> Cut:
    """One corridor's later circuits add nothing once its earlier ones meet the need alone."""
    each = cut.weights[levels.corridor] * levels.is_network
    weights = np.minimum(each, cut.least - (levels.level - 1) * each).clip(min=0)
    return cut._replace(weights=weights[levels.is_binary])


def _bus_groups(problem: Problem, period: int, circuits: Floats, rng: np.random.Generator) -> Bools:
    """Single buses, and every cluster that arises as buses are merged, strongest corridors first."""
    strength = circuits * problem.normal.rating_mw
    # Where there is no room for all single buses, those whose own corridors are weakest for their needs.
    ends = np.append(problem.from_bus, problem.to_bus)
    need_mw = problem.injections.load_mw[period] - problem.injections.intact_generation_mw[period]
    slack_mw = np.bincount(ends, np.tile(strength, 2), problem.bus_count) - np.abs(need_mw)
    singles = np.sort(np.argsort(slack_mw)[: _MOST_CELLS // problem.corridor_count])
    groups = [singles[:, None] == np.arange(problem.bus_count)]
    for _ in range(min(_CLUSTERINGS, _MOST_CELLS // (problem.bus_count * problem.corridor_count))):
        cluster = np.arange(problem.bus_count)
        for corridor in np.argsort(-(strength + 0.02 * strength.mean()) * rng.lognormal(0, 1, len(strength))):
            one, other = cluster[problem.from_bus[corridor]], cluster[problem.to_bus[corridor]]
            if one != other:
                cluster[cluster == other] = one
                groups.append((cluster == one)[None])
    return np.vstack(groups)


def _cuts(problem: Problem, period: int, is_outage: bool, groups: Bools, built: Floats) -> list[Cut]:
    """For the intact network, or the outage of any one circuit in the cut. `built` are above the fewest."""
    crossing = groups[:, problem.from_bus] != groups[:, problem.to_bus]
    options, rating_mw = problem.options, (problem.emergency if is_outage else problem.normal).rating_mw
    crossing &= options.has_circuit
    certain = options.fewest_circuits[problem.stage_of[period]]
    is_open = (options.most_circuits > options.fewest_circuits).any(axis=0)
    lacking_mw = _exchange_mw(problem, period, is_outage, groups)
    if is_outage:
        lacking_mw = _with_outage(problem, lacking_mw, crossing, rating_mw, certain)
    lacking_mw -= crossing @ (certain * rating_mw)
    cuts = []
    for group in np.flatnonzero(lacking_mw > problem.noise_mw):
        usable_mw = rating_mw * (crossing[group] & is_open)
        # Rounding adds less than one circuit to the need.
        if usable_mw.any() and usable_mw @ built < lacking_mw[group] + usable_mw.max():
            cuts += _rounded(usable_mw, lacking_mw[group], built, int(problem.stage_of[period]))
    return cuts


def _exchange_mw(problem: Problem, period: int, is_outage: bool, groups: Bools) -> Floats:
    """What each group must import, or else the rest of the network must."""
    table = problem.injections
    generation_mw = (table.outage_generation_mw if is_outage else table.intact_generation_mw)[period]
    certain = problem.options.fewest_circuits[problem.stage_of[period]]
    if not certain[problem.contingencies.can_fail].any():  # a plan may then have no outage at all
        generation_mw = np.maximum(generation_mw, table.intact_generation_mw[period])
    deficit_mw = problem.injections.load_mw[period] - generation_mw
    inside_mw = groups @ deficit_mw
    return np.maximum(inside_mw, deficit_mw.sum() - inside_mw) - problem.tolerance_mw


def _with_outage(
    problem: Problem, exchange_mw: Floats, crossing: Bools, rating_mw: Floats, certain: Ints
) -> Floats:
    """The exchange plus the rating of a circuit that is sure to be in the cut and to fail; else no need."""
    largest_existing = (crossing * (rating_mw * problem.contingencies.can_fail * (certain > 0))).max(axis=1)
    smallest = np.where(crossing, rating_mw * problem.contingencies.can_fail, rating_mw.max()).min(axis=1)
    lost_mw = np.maximum(largest_existing, smallest)
    return np.where((exchange_mw > 0) & (lost_mw > 0), exchange_mw + lost_mw, 0.0)


def _rounded(rating_mw: Floats, need_mw: float, built: Floats, stage: int) -> list[Cut]:
    """The deepest mixed-integer rounding of rating . n >= need, over each rating as the unit."""
    units = np.unique(np.append(rating_mw[rating_mw > 0], need_mw / 0.999))[:, None]
    ratio, need = rating_mw / units, need_mw / units - 1e-9
    least = np.ceil(need[:, 0])
    coefficients = np.minimum(rounded_weights(ratio, need), least[:, None])
    depth = (least - coefficients @ built) / np.linalg.norm(coefficients, axis=1).clip(min=1e-9)
    best = int(depth.argmax())
    return (
        [Cut(float(depth[best]), stage, coefficients[best], float(least[best]))]
        if depth[best] > _LEAST_DEPTH
        else []
    )
