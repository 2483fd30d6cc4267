"""How every command ends: one message and an exit code, with no traceback for a user's mistake."""

import gc
import sys
from collections.abc import Callable
from typing import NoReturn

from tep_runner.problem.errors import InputError


def exit_with(command: Callable[[], int]) -> NoReturn:
    # Collections during the imports of MLflow and Numba, and at exit, would cost a short run a second.
    gc.set_threshold(100_000)
    try:
        sys.exit(command())
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"error: {error.filename or ''}: {error.strerror or error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)
    finally:
        gc.freeze()
