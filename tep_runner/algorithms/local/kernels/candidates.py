"""A candidate list: a sample of the current plan's neighbours."""

from typing import NamedTuple

from tep_runner.algorithms.local.kernels.chain import copy_touched, cost_change, has_draws, list_overloaded
from tep_runner.algorithms.local.kernels.data import Chain, Layout
from tep_runner.algorithms.local.kernels.proposals import propose
from tep_runner.kernels.jit import entry_kernel, small_kernel
from tep_runner.kernels.vectors import copy_into
from tep_runner.problem.arrays import Floats, Ints

_TRIES = 3  # for each place in the list


class Candidates(NamedTuple):
    gross: Ints  # [candidate, stage, corridor]
    changed: Ints  # a corridor of each move
    extra_cost: Floats  # over the current plan
    key: Ints  # circuits x key_weight, summed with overflow: it stands for the plan in a search's memory
    key_weight: Ints  # [stage, corridor], random


@small_kernel
def _key_change(chain: Chain, weight: Ints) -> int:
    change = 0
    for at in range(chain.counts[0]["touched"]):
        corridor = chain.touched[at]
        for stage in range(len(weight)):
            change += (chain.trial[stage, corridor] - chain.current[stage, corridor]) * weight[
                stage, corridor
            ]
    return change


@small_kernel
def _is_listed(keys: Ints, count: int, key: int) -> bool:
    matches = 0
    for at in range(count):
        matches += keys[at] == key
    return matches > 0


@entry_kernel
def sample_neighbours(
    layout: Layout,
    chain: Chain,
    listed: Candidates,
    key: int,
    overload: Floats,
    violation_mw: float,
    most_extra: float,
) -> int:
    """Fill the list with different plans, none more than `most_extra` dearer. Returns how many.

    `key` is the current plan's. A plan without violation has nothing to gain from a move that only adds.
    """
    list_overloaded(chain, overload, 0.0, violation_mw)
    count = 0
    for _ in range(_TRIES * len(listed.key)):
        if count == len(listed.key) or not has_draws(chain):
            break
        propose(layout, chain)
        spent, saved = cost_change(layout, chain)
        if (saved > 0.0 or (violation_mw > 0.0 and spent > 0.0)) and spent - saved <= most_extra:
            listed.key[count] = key + _key_change(chain, listed.key_weight)
            if not _is_listed(listed.key, count, listed.key[count]):
                for stage in range(len(chain.trial)):
                    copy_into(listed.gross[count, stage], chain.trial[stage])
                listed.changed[count], listed.extra_cost[count] = chain.touched[0], spent - saved
                count += 1
        copy_touched(chain, chain.trial, chain.current)
    return count
