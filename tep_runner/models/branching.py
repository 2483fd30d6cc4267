"""Branch and bound in a solver's own thread, watched from Python."""

import threading
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from tep_runner.models.investment import Cut
from tep_runner.problem.arrays import Floats

SolverName = Literal["highs", "scip"]
GAP = 1e-7  # of the objective, at which a solver may stop

_POLL_SECONDS = 0.1
_News = TypeVar("_News")
_Answer = TypeVar("_Answer")


class Watcher(NamedTuple):
    """What any function raises ends the solve, and reaches the caller. Only SCIP takes cuts."""

    on_solution: Callable[[Floats], list[Cut]]  # the cuts that reject whole circuits; none to accept them
    on_fraction: Callable[[Floats], list[Cut]]
    on_bound: Callable[[float], None]  # called often, so it is also the place to apply stop rules


class Task(NamedTuple):
    """What a solver is to know, beside the model."""

    start: Floats | None  # a solution
    cutoff: float  # no solution of this objective or more is wanted
    seconds: float | None  # so that it does not run on beside the next job
    is_cautious: bool  # no presolve: slower, with less to go wrong


class WatchedRun:
    """Solvers make no callbacks during presolve and the root LP, so they get a thread of their own.

    The caller's thread can then apply stop rules, and leave, at any moment.
    """

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._lock = threading.Lock()  # the watcher is called from both threads
        self._raised: BaseException | None = None
        self._has_ended = threading.Event()

    @property
    def is_over(self) -> bool:
        """The solver is then to end as soon as it can, and nothing more that it says counts."""
        return self._raised is not None

    def run(self, solve: Callable[[], None]) -> None:
        # No daemon: Python aborts if it shuts down under a solver. And no `join`: one that Ctrl-C cuts short
        # leaves the thread marked as ended, so that nothing waits for it at exit.
        thread = threading.Thread(target=self._guarded, args=[solve], name="solver", daemon=False)
        try:
            thread.start()
            while not self._has_ended.is_set():
                self._has_ended.wait(_POLL_SECONDS)
                with self._lock:
                    self._watcher.on_bound(-np.inf)
        except BaseException as error:
            self._raised = error
            with self._lock:  # a listener in the solver's thread must not run on beside the caller
                pass
            self._has_ended.wait(_POLL_SECONDS)  # or else it ends by itself at its next callback
        if self._raised is not None:
            raise self._raised

    def tell(self, listener: Callable[[_News], _Answer], news: _News) -> _Answer | None:
        with self._lock:
            try:
                return None if self.is_over else listener(news)
            except BaseException as error:
                self._raised = error
                return None

    def _guarded(self, solve: Callable[[], None]) -> None:
        try:
            solve()
        except Exception as error:
            self._raised = self._raised or error
        finally:
            self._has_ended.set()
