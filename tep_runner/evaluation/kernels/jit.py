"""How kernels are compiled and cached."""

import logging
import os
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
import numpy as np

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a kernel once more for each literal passed to it. These hide the literal.
plain_int = cast(Callable[[int], int], np.int64)
plain_bool = cast(Callable[[bool], bool], np.bool_)


def _cache_dir() -> str | None:
    """A folder named after all kernel sources, or None if it cannot be written.

    Numba notices edits only in a kernel's own file, and would keep stale copies of the ones it calls.
    """
    sources = sorted(Path(__file__).parents[2].glob("**/kernels/*.py"))
    digest = sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    try:
        user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache / "tep-runner").expanduser() / digest
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # the second is for an account without a home
        return None
    return str(folder)


_CACHE_DIR = _cache_dir()
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp", "nnan"},  # not ninf: cut-offs may be infinite
    "_nrt": False,  # no reference counting, which would cost more than the arithmetic of a move
    "no_cfunc_wrapper": True,
}


def kernel(function: Function, small: bool = False) -> Function:
    """Compile a function that only other kernels call. Leaving out its Python wrapper compiles sooner."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": small}
    return cast(Function, numba.njit(**options)(function))


def small_kernel(function: Function) -> Function:
    """A kernel to be inlined, because calling it would cost more than its work."""
    return kernel(function, small=True)


def entry_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk with all that it calls."""
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, _CACHE_DIR or ""
    try:
        return cast(Function, numba.njit(cache=_CACHE_DIR is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = usual


def specialised(function: Function, *example: object) -> Function:
    """An entry kernel compiled for arguments typed exactly like the example.

    Calling it skips Numba's inspection of the arguments, which takes longer than most plans.
    """
    if _CACHE_DIR is None:
        if not cast(Any, function).signatures:
            advice = "set NUMBA_CACHE_DIR to a writable folder to do so only once"
            log.warning("Compiling %s, which takes up to a minute; %s", function.__name__, advice)
    elif not any(Path(_CACHE_DIR).glob(f"*/*.{function.__name__}-*")):
        log.info("Compiling %s; this takes up to a minute, and only once", function.__name__)
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, example))))


def address_of(function: Callable[..., float], *example: object) -> int:
    """An entry kernel's machine code, for `calls.call_kernel`.

    Numba optimises a kernel again within each one that calls it, at every depth. This spares a large one.
    """
    specialised(function, *example)
    compiled = cast(Any, function).overloads[tuple(map(numba.typeof, example))]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
