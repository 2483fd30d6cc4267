"""The rules that tie one option to another.

A project's corridors are built with it, whole. A project comes no sooner than the one that it requires. And
the options of a *pool* share its capacity: the projects of a group, or the rows that replace one corridor.
The compiled moves keep to the same rules, in algorithms/local/kernels/rules.py.
"""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import NONE, Bools, Ints
from tep_runner.problem.corridors import Corridors
from tep_runner.problem.system import MAX_CIRCUITS


class Rules(NamedTuple):
    """By option. `built`, below, is how often each has been taken by the end of each stage."""

    is_bound: Bools  # by any rule
    project: Ints  # the option that is its project, or itself; NONE outside projects
    size: Ints  # how often it is taken with that project
    requires: Ints
    pool: Ints  # any one number for all of a pool; NONE outside pools
    capacity: Ints  # of that pool
    # Each leads round in a ring. An option that is in none leads to itself.
    next_in_project: Ints
    next_in_pool: Ints
    projects: Ints  # not by option: all of them, each after the one that it requires


def rules_of(rows: Corridors) -> Rules:
    own = np.flatnonzero(rows.is_project).tolist()
    option_of = {rows.project[option]: option for option in own}
    project, requires = (
        np.array([option_of.get(name, NONE) for name in names]) for names in (rows.project, rows.requires)
    )
    project[(rows.max_new == 0) & ~rows.is_project] = NONE
    first_of_group = {rows.group[option]: option for option in reversed(own) if rows.group[option]}
    pool = np.where(rows.is_project, [first_of_group.get(name, NONE) for name in rows.group], rows.replaces)
    order = TopologicalSorter({option: {int(requires[option])} - {NONE} for option in own}).static_order()
    return Rules(
        is_bound=(project != NONE) | (pool != NONE),
        project=project,
        size=np.where(rows.is_project, 1, rows.max_new),
        requires=requires,
        pool=pool,
        capacity=np.where(rows.is_project, 1, rows.existing[rows.replaces]),
        next_in_project=_rings(project),
        next_in_pool=_rings(pool),
        projects=np.array(list(order), dtype=np.int64),
    )


def _rings(sets: Ints) -> Ints:
    following, last = np.arange(len(sets)), dict[int, int]()
    for option in np.flatnonzero(sets != NONE).tolist():
        before = last.get(sets[option], option)
        following[option], following[before] = following[before], option
        last[sets[option]] = option
    return following


def others_in(ring: Ints, option: int) -> Iterator[int]:
    other = int(ring[option])
    while other != option:
        yield other
        other = int(ring[other])


def spare_in_pool(rules: Rules, built: Ints) -> Ints:
    """By option: what the whole plan leaves of its pool's capacity. Outside pools, more than can be built."""
    used = np.bincount(rules.pool + 1, built[-1])[rules.pool + 1].astype(np.int64)
    return np.where(rules.pool == NONE, MAX_CIRCUITS, rules.capacity - used)


def offenders(rules: Rules, built: Ints) -> Bools:
    """By [rule, option]: it is apart from its project, lacks what it requires, or overfills its pool."""
    found = np.zeros((3, built.shape[1]), dtype=bool)
    if len(rules.projects) > 0:
        found[0] = (rules.project != NONE) & (built != rules.size * built[:, rules.project]).any(axis=0)
        found[1] = (rules.requires != NONE) & (built > built[:, rules.requires]).any(axis=0)
    found[2] = (spare_in_pool(rules, built) < 0) & (built[-1] > 0)
    return found


def follow(rules: Rules, built: Ints, least: Ints, changed: list[int]) -> None:
    """Change other options as the rules ask of the `changed` ones. Where two ask otherwise, the first wins.

    That can leave a rule broken.
    """
    waiting, done = list(changed), set[int]()
    for option in waiting:
        if option not in done:
            done.add(option)
            for other, wanted in _asked_by(rules, built, least, option):
                if other not in done and (built[:, other] != wanted).any():
                    built[:, other] = wanted
                    waiting.append(other)


def _asked_by(rules: Rules, built: Ints, least: Ints, option: int) -> Iterator[tuple[int, Ints]]:
    own = built[:, option]
    for other in others_in(rules.next_in_project, option):
        yield other, rules.size[other] * (own > 0)
    if (required := int(rules.requires[option])) != NONE:
        yield required, np.maximum(built[:, required], own)
    for other in rules.projects[rules.requires[rules.projects] == option].tolist():
        yield other, np.minimum(built[:, other], own)
    pool = [option, *others_in(rules.next_in_pool, option)]
    for other in pool[1:]:
        excess = max(built[-1, pool].sum() - rules.capacity[option], 0)
        yield other, built[:, other].clip(max=max(built[-1, other] - excess, least[-1, other]))


def narrowed(rules: Rules, least: Ints, most: Ints) -> tuple[Ints, Ints]:
    """The ranges of `built` that follow from these, once projects and what they require go together."""
    least, most = least.copy(), np.where(rules.pool == NONE, most, np.minimum(most, rules.capacity))
    members = np.flatnonzero(rules.project != NONE)
    for member, project in zip(members, rules.project[members], strict=True):
        least[:, project] |= least[:, member] > 0
        most[:, project] &= most[:, member] >= rules.size[member]
    dependent = rules.projects[rules.requires[rules.projects] != NONE]
    for project in dependent:
        most[:, project] &= most[:, rules.requires[project]]
    for project in dependent[::-1]:
        least[:, rules.requires[project]] |= least[:, project]
    for built in (least, most):
        built[:, members] = rules.size[members] * built[:, rules.project[members]]
    return least, most
