"""The one exception that stands for a user's mistake rather than a fault in the program."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad data or settings. The message names the place and the cause and is shown without a traceback."""


def first_few(items: list[str]) -> str:
    """A list as it appears in a message."""
    return ", ".join(items[:8]) + (", ..." if len(items) > 8 else "")


def did_you_mean(typed: object, known: Iterable[str], prefix: str = "") -> str:
    """A sentence to end a message with, which names the nearest known word; empty if none is near."""
    by_lower = {word.lower(): word for word in known}
    near = get_close_matches(str(typed).lower()[:100], by_lower, n=1, cutoff=0.65)
    return f". Did you mean {prefix}{by_lower[near[0]]}?" if near else ""


@contextmanager
def heard_warnings() -> Iterator[list[str]]:
    """The package's warnings from within the block, for a study to repeat. They are logged as usual too."""
    logger, heard = logging.getLogger("tep_runner"), list[str]()

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            heard.append(record.getMessage())

    # Python prints a warning by itself only while there is no handler.
    handlers = [Listener(logging.WARNING), None if logger.hasHandlers() else logging.lastResort]
    for handler in filter(None, handlers):
        logger.addHandler(handler)
    try:
        yield heard
    finally:
        for handler in filter(None, handlers):
            logger.removeHandler(handler)
