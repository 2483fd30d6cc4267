"""Compiling the kernels that a run lacks on two cores, into the cache."""

import functools
import logging
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from itertools import product
from typing import Any, NamedTuple, TypeVar

from filelock import FileLock

from tep_runner import forks
from tep_runner.kernels import cache

log = logging.getLogger(__name__)

Made = TypeVar("Made")
_MOST_LANES = 3


class Job(NamedTuple):
    dispatcher: Any
    signature: tuple[Any, ...]


class NotCompiled(Exception):
    """A kernel was called that is only noted so far."""


# While a set-up is rehearsed: the kernels that it has asked for, and that the cache lacks.
wanted = ContextVar[list[Job] | None]("wanted", default=None)


def with_kernels(set_up: Callable[[], Made]) -> Made:
    """If it asks for kernels that are not in the cache, they are compiled together, and it is done again."""
    if cache.FOLDER is None or not forks.may_fork():
        return set_up()
    token = wanted.set(jobs := list[Job]())
    try:
        with suppress(NotCompiled):
            made = set_up()
    finally:
        wanted.reset(token)
    if not jobs:
        return made
    compile_apart(list(dict.fromkeys(jobs)))
    return set_up()


def compile_apart(jobs: list[Job]) -> None:
    """In forks, so that every run loads the same code from the cache. Fresh code can round differently."""
    assert cache.FOLDER is not None
    names = ", ".join(job.dispatcher.__name__ for job in jobs)
    log.info("Compiling %s; this takes up to a minute, and only once", names)
    with FileLock(cache.FOLDER / "compiling.lock"):  # the other jobs of a sweep wait, and then have it
        lanes = _lanes([job for job in jobs if not cache.files_of(job.dispatcher.__name__)])
        with suppress(Exception):  # whatever fails here is compiled in this process, and fails there
            forks.in_parallel([functools.partial(_compile, lane) for lane in ([], *lanes)])


def _compile(jobs: list[Job]) -> None:
    for dispatcher, signature in jobs:
        dispatcher.compile(signature)
        cache.seal(dispatcher.__name__)


def _lanes(jobs: list[Job]) -> list[list[Job]]:
    """The split that ends soonest. What a lane's kernels share is compiled only once."""
    count = min(forks.core_count(), _MOST_LANES)
    parts = [_callees(job.dispatcher, set()) for job in jobs]
    splits = (
        [tuple(at for at, place in enumerate(places) if place == lane) for lane in range(count)]
        for places in product(range(count), repeat=len(jobs))  # the package has a dozen entry kernels
    )

    @functools.cache
    def size(lane: tuple[int, ...]) -> int:
        return _size(set().union(*(parts[at] for at in lane)))

    best = min(splits, key=lambda lanes: max(map(size, lanes)))
    return [[jobs[at] for at in lane] for lane in best if lane]


def _callees(dispatcher: Any, found: set[Any]) -> set[Any]:
    found.add(function := dispatcher.py_func)
    for callee in map(function.__globals__.get, function.__code__.co_names):
        if hasattr(callee, "py_func") and callee.py_func not in found:
            _callees(callee, found)
    return found


def _size(functions: set[Any]) -> int:
    return sum(len(function.__code__.co_code) for function in functions)
