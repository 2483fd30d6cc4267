"""Ctrl-C while a solver is calling back into Python.

Python would raise KeyboardInterrupt in whichever callback runs next, and solvers drop what those raise.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Schedulers warn of a time limit with the last three; submitit uses SIGUSR2.
STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGXCPU")
    if hasattr(signal, name)
]


@contextmanager
def signals_held() -> Iterator[Callable[[], None]]:
    """Their handlers wait for the end of the block, or for a call of the function that it gives.

    A callback makes that call where it is ready to catch what they raise.
    """
    is_main = threading.current_thread() is threading.main_thread()  # no other gets signals
    handlers: dict[int, Any] = {each: signal.getsignal(each) for each in STOP_SIGNALS if is_main}
    handlers = {number: handler for number, handler in handlers.items() if callable(handler)}
    pending: list[int] = []

    def deliver() -> None:
        while pending:
            number = pending.pop(0)
            handlers[number](number, None)

    try:
        for number in handlers:
            signal.signal(number, lambda received, _frame: pending.append(received))
        yield deliver
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        deliver()
