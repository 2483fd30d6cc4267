"""How every command ends: one message and an exit code, with no traceback for a user's mistake."""

import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import NoReturn

from tep_runner import __version__
from tep_runner.experiment.interrupts import interrupts
from tep_runner.problem.errors import InputError


def exit_with(command: Callable[[], int]) -> NoReturn:
    if "--version" in sys.argv[1:]:  # Hydra and MLflow would answer with their own
        print(f"tep-runner {__version__}")
        sys.exit(0)
    escape_what_cannot_be_printed()
    # Collections during the imports of MLflow and Numba, and at exit, would cost a short run a second.
    gc.set_threshold(100_000)
    code = _exit_code(command)
    gc.freeze()
    if any(thread.name == "solver" for thread in threading.enumerate()):
        # Python would wait for an interrupted solve to wind down, which can take minutes.
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)


def escape_what_cannot_be_printed() -> None:
    """A console or a pipe in a Windows code page lacks most letters."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _exit_code(command: Callable[[], int]) -> int:
    try:
        return command()
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 128 + (interrupts.signal_number or signal.SIGINT)
