"""How kernels are compiled and cached."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.errors import NumbaError

from tep_runner.forks import may_fork
from tep_runner.kernels import cache, together

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a kernel once more for each literal passed to it. These hide the literal.
plain_int = cast(Callable[[int], int], np.int64)
plain_bool = cast(Callable[[bool], bool], np.bool_)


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
    usual, config.CACHE_DIR = config.CACHE_DIR, str(cache.FOLDER or "")
    try:
        return cast(Function, numba.njit(cache=cache.FOLDER is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = usual


def specialised(function: Function, *example: object) -> Function:
    """An entry kernel compiled for arguments typed exactly like the example.

    Calling it skips Numba's inspection of the arguments, which takes longer than most plans.
    """
    dispatcher, name, signature = cast(Any, function), function.__name__, tuple(map(numba.typeof, example))
    job, is_missing = together.Job(dispatcher, signature), not (dispatcher.overloads or cache.files_of(name))
    # Once one is missing, none may run: it could call that one by its address.
    if (jobs := together.wanted.get()) is not None and (jobs or is_missing):
        jobs += [job] * is_missing
        return cast(Function, _not_compiled)
    if signature in dispatcher.overloads:
        return cast(Function, dispatcher.compile(signature))
    cache.drop_damaged_code()
    if cache.FOLDER is None:
        advice = "set NUMBA_CACHE_DIR to a writable folder to do so only once"
        log.warning("Compiling %s, which takes up to a minute; %s", name, advice)
    elif is_missing and may_fork():
        together.compile_apart([job])
    elif is_missing:
        log.info("Compiling %s; this takes up to a minute, and only once", name)
    try:
        compiled = dispatcher.compile(signature)
    except Exception as error:  # a damaged file raises whatever its bytes make pickle or LLVM raise
        if not cache.files_of() or isinstance(error, NumbaError):
            raise
        log.warning("The compiled kernels in %s cannot be read, and are compiled again", cache.FOLDER)
        cache.clear()
        compiled = dispatcher.compile(signature)
    if dispatcher.stats.cache_misses[signature]:
        cache.seal(name)
    return cast(Function, compiled)


def _not_compiled(*arguments: object) -> None:
    raise together.NotCompiled


def address_of(function: Callable[..., float], *example: object) -> int:
    """An entry kernel's machine code, for `calls.call_kernel`.

    Numba optimises a kernel again within each one that calls it, at every depth. This spares a large one.
    """
    if specialised(function, *example) is _not_compiled:
        return 0
    compiled = cast(Any, function).overloads[tuple(map(numba.typeof, example))]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
