"""Loading the large libraries, which takes longer than a small search."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """Spare the garbage collector the million objects that imports leave, nearly all of them for good."""
    modules, was_enabled = len(sys.modules), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:  # else a long sweep would keep every job's garbage
            gc.freeze()
        if was_enabled:
            gc.enable()
