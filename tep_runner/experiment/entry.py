"""How every command ends: one message and an exit code, with no traceback for a user's mistake."""

import gc
import os
import sys
import threading
from collections.abc import Callable
from typing import NoReturn

from tep_runner import __version__
from tep_runner.problem.errors import InputError


def exit_with(command: Callable[[], int]) -> NoReturn:
    if "--version" in sys.argv[1:]:  # Hydra and MLflow would answer with their own
        print(f"tep-runner {__version__}")
        sys.exit(0)
    # Collections during the imports of MLflow and Numba, and at exit, would cost a short run a second.
    gc.set_threshold(100_000)
    code = _exit_code(command)
    gc.freeze()
    if any(thread.name == "solver" for thread in threading.enumerate()):
        # An interrupted solve is still winding down, and would crash if Python shut down under it.
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)


def _exit_code(command: Callable[[], int]) -> int:
    try:
        return command()
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
