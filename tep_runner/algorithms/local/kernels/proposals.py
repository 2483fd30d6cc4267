"""Random moves. Each edits `chain.trial` and lists the corridors that it touched."""

from tep_runner.algorithms.local.kernels.data import MAX_TOUCHED, Chain, Layout
from tep_runner.algorithms.local.kernels.rules import follow_rules, is_touched, touch
from tep_runner.kernels.jit import kernel, plain_int, small_kernel
from tep_runner.problem.arrays import NONE
from tep_runner.problem.graph import FAR_HOPS
from tep_runner.problem.system import MAX_CIRCUITS

_REROUTE_SHARE = 0.5
_AIMED_SHARE = 0.4  # of an overloaded plan's moves start by adding at or near an overload
_LONGEST_PATH = 8
_FARTHEST_GOAL = 15  # hops: a path starts within 6 of its goal, and is seldom led further away
_DETOUR_HOPS = 1.5  # the noise on the distance to a path's goal
_REINFORCED_SHARE = 0.85  # of the corridors on a new path that are already in service
_WHOLE_SHARE = 0.6  # of the changes to a replacement take in all the circuits that it can replace
_MOST_BRANCHES = 12  # looked at from one bus


@small_kernel
def draw(chain: Chain) -> float:
    counts = chain.counts[0]
    counts["draws"] += 1
    return chain.draws[counts["draws"]]


@small_kernel
def below(chain: Chain, count: int) -> int:
    return int(draw(chain) * count)


@kernel
def _edit(layout: Layout, chain: Chain, corridor: int, stage: int, change: int, retime: bool) -> None:
    """Change the circuits in service from `stage` on; with `retime`, in that stage alone if possible."""
    counts, trial = chain.counts[0], chain.trial
    if counts["touched"] == MAX_TOUCHED or not chain.free[corridor]:
        return
    touch(chain, corridor)
    # A project comes whole. And a corridor's weakest circuit limits all, so most replace them together.
    if layout.rules.project[corridor] != NONE or (layout.replaces[corridor] and draw(chain) < _WHOLE_SHARE):
        change *= MAX_CIRCUITS
    for each in range(stage, stage + 1 if retime else len(trial)):
        trial[each, corridor] = min(
            max(trial[each, corridor] + change, layout.fewest[each, corridor]), layout.most[each, corridor]
        )
    # Circuits are never taken down, so the other stages follow.
    for later in range(stage + 1, len(trial)):
        trial[later, corridor] = max(trial[later, corridor], trial[later - 1, corridor])
    for earlier in range(stage):
        trial[earlier, corridor] = min(trial[earlier, corridor], trial[stage, corridor])


@small_kernel
def _far_end(layout: Layout, corridor: int, bus: int) -> int:
    return layout.from_bus[corridor] + layout.to_bus[corridor] - bus


@small_kernel
def either_end(layout: Layout, chain: Chain, corridor: int) -> int:
    return layout.from_bus[corridor] if draw(chain) < 0.5 else layout.to_bus[corridor]


@small_kernel
def _in_focus(layout: Layout, chain: Chain, stage: int, with_new: bool) -> int:
    """A corridor of the focus; `with_new`, one that has new circuits in the stage."""
    for _ in range(30):
        corridor = chain.focus[below(chain, chain.counts[0]["focus"])]
        if not with_new or chain.trial[stage, corridor] > layout.fewest[stage, corridor]:
            return corridor
    return NONE


@kernel
def _at_bus(layout: Layout, chain: Chain, bus: int, stage: int, with_new: bool) -> int:
    """An untouched corridor of the bus; `with_new`, one that has new circuits in the stage."""
    first, count = layout.first_incident[bus], layout.first_incident[bus + 1] - layout.first_incident[bus]
    for _ in range(min(2 * count, 8)):
        corridor = layout.incident[first + below(chain, count)]
        suits = not with_new or chain.trial[stage, corridor] > layout.fewest[stage, corridor]
        if suits and chain.free[corridor] and not is_touched(chain, corridor):
            return corridor
    return NONE


@kernel
def _nearby(layout: Layout, chain: Chain, corridor: int, stage: int, with_new: bool) -> int:
    """A corridor that meets this one, or sometimes lies one corridor further."""
    bus = either_end(layout, chain, corridor)
    if draw(chain) < 0.3:
        step = _at_bus(layout, chain, bus, stage, False)
        bus = bus if step == NONE else _far_end(layout, step, bus)
    return _at_bus(layout, chain, bus, stage, with_new)


@small_kernel
def _propose_local(layout: Layout, chain: Chain) -> None:
    """One to four additions, removals or changes of stage, on corridors that meet or nearly meet."""
    stages = len(chain.trial)
    stage, retime = below(chain, stages), draw(chain) < 0.5
    removing = draw(chain) < 0.7
    overloaded_count = chain.counts[0]["overloaded"]
    if overloaded_count > 0 and draw(chain) < _AIMED_SHARE:
        corridor, removing = chain.overloaded[below(chain, overloaded_count)], False
        if draw(chain) < 0.7:
            corridor = _nearby(layout, chain, corridor, stage, removing)
    else:
        corridor = _in_focus(layout, chain, stage, removing)
    for _ in range(1 + below(chain, plain_int(4))):
        if corridor == NONE:
            return
        _edit(layout, chain, corridor, stage, 1 - 2 * removing, retime)
        if draw(chain) < 0.25:
            stage, retime = below(chain, stages), draw(chain) < 0.5
        removing = draw(chain) < (0.25 if removing else 0.6)
        corridor = _nearby(layout, chain, corridor, stage, removing)


@kernel
def _count_hops(layout: Layout, goal: int) -> None:
    """Give the goal's slot to it, by a breadth-first search."""
    hops, queue, seen = layout.hops[goal % len(layout.goal)], layout.queue, 1
    for bus in range(len(hops)):
        hops[bus] = FAR_HOPS
    layout.goal[goal % len(layout.goal)], hops[goal], queue[0] = goal, 0, goal
    for turn in range(len(queue)):
        if turn == seen or hops[queue[turn]] == _FARTHEST_GOAL:
            break
        bus = queue[turn]
        for at in range(layout.first_incident[bus], layout.first_incident[bus + 1]):
            other = _far_end(layout, layout.incident[at], bus)
            if hops[other] == FAR_HOPS:
                hops[other], queue[seen] = hops[bus] + 1, other
                seen += 1


@small_kernel
def _step_towards(layout: Layout, chain: Chain, bus: int, goal: int, stage: int, came_by: int) -> int:
    """An untouched corridor of the bus that leads roughly towards the goal."""
    first, count = layout.first_incident[bus], layout.first_incident[bus + 1] - layout.first_incident[bus]
    chosen, least, hops = plain_int(NONE), 1e9, layout.hops[goal % len(layout.goal)]
    for at in range(min(count, _MOST_BRANCHES)):
        corridor = layout.incident[first + (at if count <= _MOST_BRANCHES else below(chain, count))]
        distance = hops[_far_end(layout, corridor, bus)] + _DETOUR_HOPS * draw(chain)
        passable = layout.has_circuit[corridor] and (chain.free[corridor] or chain.trial[stage, corridor] > 0)
        if distance < least and passable and corridor != came_by and not is_touched(chain, corridor):
            chosen, least = corridor, distance
    return chosen


@small_kernel
def _build_path(
    layout: Layout, chain: Chain, bus: int, goal: int, stage: int, carried_mw: float, retime: bool
) -> None:
    """Add circuits for `carried_mw` along a random path; corridors already in service may go without."""
    corridor = plain_int(NONE)
    if layout.goal[goal % len(layout.goal)] != goal:
        _count_hops(layout, goal)
    for _ in range(_LONGEST_PATH):
        corridor = _step_towards(layout, chain, bus, goal, stage, corridor)
        if corridor == NONE:
            return
        if chain.trial[stage, corridor] == 0 or draw(chain) < _REINFORCED_SHARE:
            circuits = max(1, int(carried_mw / layout.rating_mw[corridor] + draw(chain)))
            _edit(layout, chain, corridor, stage, circuits, retime)
        bus = _far_end(layout, corridor, bus)
        if bus == goal:
            return


@small_kernel
def _propose_reroute(layout: Layout, chain: Chain) -> None:
    """Take new circuits off a path of corridors, and build another path between about the same buses."""
    stage = below(chain, len(chain.trial))
    retime, whole = draw(chain) < 0.3, draw(chain) < 0.3
    corridor = _in_focus(layout, chain, stage, True)
    if corridor == NONE:
        return
    circuits = chain.trial[stage, corridor] - layout.fewest[stage, corridor] if whole else 1
    carried_mw = circuits * layout.rating_mw[corridor]
    start = bus = either_end(layout, chain, corridor)
    for _ in range(1 + below(chain, plain_int(5))):
        removed = max(1, int(carried_mw / layout.rating_mw[corridor] + draw(chain)))
        _edit(layout, chain, corridor, stage, -removed, retime)
        bus = _far_end(layout, corridor, bus)
        corridor = _at_bus(layout, chain, bus, stage, True)
        if corridor == NONE:
            break
    if draw(chain) < 0.3:
        step = _at_bus(layout, chain, start, stage, False)
        start = start if step == NONE else _far_end(layout, step, start)
    _build_path(layout, chain, start, bus, stage, carried_mw, retime)


@small_kernel
def _only_corridor(layout: Layout, chain: Chain, bus: int, stage: int) -> int:
    """The bus's corridor in service, if it has exactly one."""
    only = plain_int(NONE)
    for at in range(layout.first_incident[bus], layout.first_incident[bus + 1]):
        if chain.trial[stage, layout.incident[at]] > 0:
            if only != NONE:
                return NONE
            only = layout.incident[at]
    return only


@small_kernel
def _trim_dead_ends(layout: Layout, chain: Chain) -> None:
    """Remove new circuits that the move leaves ending at an idle bus, where they carry nothing."""
    for at in range(chain.counts[0]["touched"]):
        for end in (layout.from_bus[chain.touched[at]], layout.to_bus[chain.touched[at]]):
            for stage in range(len(chain.trial)):
                bus = end
                while layout.idle[bus] and chain.counts[0]["touched"] < MAX_TOUCHED:
                    corridor = _only_corridor(layout, chain, bus, stage)
                    if corridor == NONE or layout.fewest[stage, corridor] > 0 or not chain.free[corridor]:
                        break
                    if layout.rules.is_bound[corridor]:
                        break
                    _edit(layout, chain, corridor, stage, -chain.trial[stage, corridor], True)
                    bus = _far_end(layout, corridor, bus)


@small_kernel
def complete_move(layout: Layout, chain: Chain) -> None:
    _trim_dead_ends(layout, chain)
    if layout.has_rules:
        follow_rules(layout, chain)


@small_kernel
def random_move(layout: Layout, chain: Chain) -> None:
    if draw(chain) < _REROUTE_SHARE:
        _propose_reroute(layout, chain)
    else:
        _propose_local(layout, chain)


@small_kernel
def propose(layout: Layout, chain: Chain) -> None:
    chain.counts[0]["touched"] = 0
    random_move(layout, chain)
    complete_move(layout, chain)
