"""Passing a named tuple of arrays to kernels as one pointer.

Numba would unpack each of a workspace's hundred arrays at every call from Python, and hand each on as
seven arguments between kernels. That takes longer than judging most plans, and doubles the compile time.
"""

from collections.abc import Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])
_TYPES: dict[object, "_PinnedType"] = {}


def pinned(arrays: Arrays) -> Arrays:
    """What to give a kernel in the tuple's place. Its fields are numbers, C arrays and more such tuples."""
    return cast(Arrays, _Pinned(arrays))


class _Pinned:
    """A table of 64-bit words: each number's value, and each array's address and shape."""

    def __init__(self, arrays: tuple[Any, ...]) -> None:
        self._arrays, self._table = arrays, np.array(list(_words(arrays)), dtype=np.int64)
        if (kinds := _kinds(arrays)) not in _TYPES:  # Numba takes longer over this than a small study does
            _TYPES[kinds] = _PinnedType(numba.typeof(arrays))
        self.address, self._numba_type_ = self._table.ctypes.data, _TYPES[kinds]


def _kinds(value: Any) -> object:
    """All that decides the value's Numba type."""
    if isinstance(value, tuple):
        return type(value), *map(_kinds, value)
    return (value.dtype, value.ndim, value.flags.writeable) if isinstance(value, np.ndarray) else type(value)


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for field in value:
            yield from _words(field)
    elif isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("only C arrays can be pinned")
        yield from (value.ctypes.data, *value.shape)
    else:
        yield int(np.float64(value).view(np.int64)) if isinstance(value, float) else int(value)


def _word_count(kind: Any) -> int:
    if isinstance(kind, types.BaseNamedTuple):
        return sum(_word_count(field) for field in cast(Any, kind))
    return 1 + getattr(kind, "ndim", 0)


class _PinnedType(types.Type):
    def __init__(self, arrays: Any) -> None:
        self.arrays = arrays
        super().__init__(f"Pinned({arrays})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Pinned{self.arrays.instance_class.__name__}", ()


register_model(_PinnedType)(models.OpaqueModel)


@unbox(_PinnedType)
def _unbox(_kind: Any, value: Any, boxing: Any) -> Any:
    address = boxing.pyapi.object_getattr_string(value, "address")
    table = boxing.pyapi.long_as_voidptr(address)
    boxing.pyapi.decref(address)
    return NativeValue(table)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _PinnedType

    def generic_resolve(self, kind: _PinnedType, name: str) -> Any:  # type: ignore[override]
        field = kind.arrays.types[kind.arrays.fields.index(name)]
        return _PinnedType(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_PinnedType)
def _load_field(context: Any, builder: Any, kind: _PinnedType, table: Any, name: str) -> Any:
    place = kind.arrays.fields.index(name)
    field, first = kind.arrays.types[place], sum(map(_word_count, kind.arrays.types[:place]))

    def address(word: int) -> Any:
        return builder.gep(table, [context.get_constant(types.intp, 8 * (first + word))])

    def load(word: int, machine_type: Any) -> Any:
        value = builder.load(builder.bitcast(address(word), machine_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so that loops load it once
        return value

    whole = context.get_value_type(types.int64)
    if isinstance(field, types.BaseNamedTuple):
        return address(0)
    if isinstance(field, types.Boolean):
        return context.cast(builder, load(0, whole), types.int64, field)
    if not isinstance(field, types.Array):
        return load(0, context.get_value_type(field))
    array = context.make_array(field)(context, builder)
    shape = [load(1 + at, whole) for at in range(field.ndim)]
    strides = [whole(context.get_abi_sizeof(context.get_data_type(field.dtype)))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    data = load(0, array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()
