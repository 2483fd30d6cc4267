"""Calls by address, from a kernel to Python or to a kernel that was compiled apart.

What the callee raises unwinds the kernels and reaches their caller. Numba's own means, `objmode` and
first-class functions, would compile again in every process or take microseconds a call.
"""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def _call_python(_typing_context: Any, _address: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        result = python.call(builder.inttoptr(arguments[0], python.pyobj), python.tuple_new(0))
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        python.decref(result)
        return context.get_dummy_value()

    return types.none(types.int64), generate


@intrinsic
def _call_kernel(_typing_context: Any, _address: Any, packed: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        convention, kinds = context.call_conv, tuple(packed)
        callee = builder.inttoptr(
            arguments[0], convention.get_function_type(types.float64, kinds).as_pointer()
        )
        values = cgutils.unpack_tuple(builder, arguments[1])
        status, result = convention.call_function(builder, callee, types.float64, kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(types.int64, packed), generate


# Takes the `id` of a callable without arguments.
call_python = cast(Callable[[int], None], _call_python)
# Takes what `jit.address_of` gave, and arguments of exactly the types of its example.
call_kernel = cast(Callable[[int, tuple[Any, ...]], float], _call_kernel)
