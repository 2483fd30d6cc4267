"""Work in copies of this process. A fork has the problem and the compiled kernels at once, where a new
process would take seconds to load them. Threads would not do, since kernels call back into Python.
"""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from tep_runner.signals import STOP_SIGNALS, signals_held

MAX_WORKERS = 64
CAN_FORK = sys.platform == "linux"  # Windows cannot, and macOS's own libraries may crash in a fork
WAIT_SECONDS = 0.02  # between polls, while waiting for another process
Result = TypeVar("Result")

_is_fork = False


class WorkerDied(RuntimeError):
    """As when the system kills it for lack of memory."""


def context() -> Any:
    return multiprocessing.get_context("fork")


def core_count() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def may_fork() -> bool:
    """Not from a fork, nor from a pool's worker, which Python forbids."""
    return CAN_FORK and not _is_fork and not multiprocessing.current_process().daemon


def unless_forked(poll: Callable[[], None]) -> Callable[[], None]:
    """Only the first process reports progress and answers signals."""
    return lambda: None if _is_fork else poll()


@contextmanager
def forked(tasks: Sequence[Callable[[], None]]) -> Iterator[list[Any]]:
    """A process for each task. They are killed at the end of the block, or when this process dies."""
    processes = [context().Process(target=_run, args=(task,), daemon=True) for task in tasks]
    try:
        with signals_held(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of other threads, which a task never needs
            for process in processes:
                process.start()
        yield processes
    finally:
        for process in filter(lambda each: each.pid, processes):
            process.kill()
            process.join()


def in_parallel(
    tasks: Sequence[Callable[[], Result]], poll: Callable[[], None] = lambda: None
) -> list[Result]:
    """The first runs here, and each other in a fork. What one raises is raised here."""
    if len(tasks) < 2 or not may_fork():
        return [task() for task in tasks]
    pipes = [context().Pipe(duplex=False) for _ in tasks[1:]]
    answering = [partial(_answer, task, sender) for task, (_, sender) in zip(tasks[1:], pipes, strict=True)]
    with forked(answering) as processes:
        results = [tasks[0]()]
        for process, (receiver, _) in zip(processes, pipes, strict=True):
            while not receiver.poll(WAIT_SECONDS):
                poll()
                if not (process.is_alive() or receiver.poll()):
                    raise WorkerDied(f"a worker ended with code {process.exitcode}")
            result, error = receiver.recv()
            if error is not None:
                raise error
            results.append(result)
    return results


def _answer(task: Callable[[], object], sender: Any) -> None:
    try:
        sender.send((task(), None))
    except Exception as error:
        sender.send((None, error))


def _run(task: Callable[[], None]) -> None:
    """The task runs in a new thread: HiGHS ties its pool of threads to the caller's, and a fork lacks it."""
    global _is_fork
    _is_fork = True
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)

    def work() -> None:
        try:
            task()
        except BaseException:
            sys.excepthook(*sys.exc_info())
            os._exit(1)

    threading.Thread(target=work, daemon=True).start()
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(0)
