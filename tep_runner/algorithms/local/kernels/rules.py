"""Keeping a move to the rules of problem/rules.py."""

from tep_runner.algorithms.local.kernels.chain import copy_touched
from tep_runner.algorithms.local.kernels.data import Chain, Layout
from tep_runner.kernels.jit import kernel, plain_int, small_kernel
from tep_runner.problem.arrays import NONE


@small_kernel
def is_touched(chain: Chain, corridor: int) -> bool:
    return _place(chain, corridor) < chain.counts[0]["touched"]


@small_kernel
def _place(chain: Chain, corridor: int) -> int:
    """Among the touched, or else after them."""
    at = 0
    while at < chain.counts[0]["touched"] and chain.touched[at] != corridor:
        at += 1
    return at


@small_kernel
def touch(chain: Chain, corridor: int) -> None:
    if not is_touched(chain, corridor):
        chain.touched[chain.counts[0]["touched"]] = corridor
        chain.counts[0]["touched"] += 1


@small_kernel
def _built(layout: Layout, chain: Chain, stage: int, option: int) -> int:
    return chain.trial[stage, option] - layout.existing[option]


@kernel
def _set_built(layout: Layout, chain: Chain, turn: int, stage: int, option: int, built: int) -> None:
    """Unless the option has had its turn."""
    if built != _built(layout, chain, stage, option) and _place(chain, option) > turn:
        touch(chain, option)
        chain.trial[stage, option] = layout.existing[option] + built


@kernel
def _pool_excess(layout: Layout, chain: Chain, option: int) -> int:
    last, other = len(chain.trial) - 1, layout.rules.next_in_pool[option]
    excess = _built(layout, chain, last, option) - layout.rules.capacity[option]
    while other != option:
        excess += _built(layout, chain, last, other)
        other = layout.rules.next_in_pool[other]
    return excess


@small_kernel
def _follow_project(layout: Layout, chain: Chain, turn: int, stage: int) -> None:
    rules, option = layout.rules, chain.touched[turn]
    is_built, other = _built(layout, chain, stage, option) > 0, rules.next_in_project[option]
    while other != option:
        _set_built(layout, chain, turn, stage, other, rules.size[other] * is_built)
        other = rules.next_in_project[other]
    if is_built and rules.requires[option] != NONE:
        _set_built(layout, chain, turn, stage, rules.requires[option], plain_int(1))
    for at in range(len(rules.projects) if rules.project[option] == option and not is_built else 0):
        if rules.requires[rules.projects[at]] == option:
            _set_built(layout, chain, turn, stage, rules.projects[at], plain_int(0))


@small_kernel
def _make_room(layout: Layout, chain: Chain, turn: int) -> None:
    """The others in its pool give way."""
    option, last = chain.touched[turn], len(chain.trial) - 1
    other = layout.rules.next_in_pool[option]
    while other != option and _pool_excess(layout, chain, option) > 0:
        most = _built(layout, chain, last, other) - _pool_excess(layout, chain, option)
        most = max(most, layout.fewest[last, other] - layout.existing[other])
        for stage in range(last + 1):
            _set_built(layout, chain, turn, stage, other, min(_built(layout, chain, stage, other), most))
        other = layout.rules.next_in_pool[other]


@small_kernel
def _is_allowed(layout: Layout, chain: Chain, option: int) -> bool:
    rules, faults = layout.rules, 0
    for stage in range(len(chain.trial)):
        built, other = _built(layout, chain, stage, option), rules.next_in_project[option]
        faults += not layout.fewest[stage, option] <= chain.trial[stage, option] <= layout.most[stage, option]
        while rules.project[option] != NONE and other != option:
            faults += built * rules.size[other] != _built(layout, chain, stage, other) * rules.size[option]
            other = rules.next_in_project[other]
        if rules.requires[option] != NONE:
            faults += built > _built(layout, chain, stage, rules.requires[option])
        for at in range(len(rules.projects) if rules.project[option] == option else 0):
            dependent = rules.projects[at]
            faults += rules.requires[dependent] == option and _built(layout, chain, stage, dependent) > built
    return faults == 0 and (rules.pool[option] == NONE or _pool_excess(layout, chain, option) <= 0)


@kernel
def follow_rules(layout: Layout, chain: Chain) -> None:
    """Change other options as the rules ask of the touched ones. If they cannot all hold, undo the move."""
    turn, is_allowed = 0, True
    while turn < chain.counts[0]["touched"]:
        if layout.rules.project[chain.touched[turn]] != NONE:
            for stage in range(len(chain.trial)):
                _follow_project(layout, chain, turn, stage)
        _make_room(layout, chain, turn)
        turn += 1
    for at in range(turn):
        is_allowed &= _is_allowed(layout, chain, chain.touched[at])
    if not is_allowed:
        copy_touched(chain, chain.trial, chain.current)
