"""Pointers for generated kernels.

An array tests every index for being negative, which stops a loop from vectorising. A pointer does
not, so that ``density[j - 1]`` is simply the site behind.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

from .elementary import intrinsic


@intrinsic
def at(context: Any, array: Any, index: Any) -> Any:
    """A pointer to ``array[index]``, where ``index`` is a whole number or a tuple of them."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        several = isinstance(index, numba.types.BaseTuple)
        places = cgutils.unpack_tuple(builder, arguments[1]) if several else [arguments[1]]
        if isinstance(array, numba.types.CPointer):
            return builder.gep(arguments[0], places, inbounds=True)
        held = context.make_array(array)(context, builder, arguments[0])
        return cgutils.get_item_pointer(context, builder, array, held, places)

    return numba.types.CPointer(array.dtype)(array, index), emit


@intrinsic(prefer_literal=True)
def stack(context: Any, size: Any) -> Any:
    """Room for ``size`` floats on the stack, which the optimiser knows no array to overlap."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.DoubleType(), size.literal_value)
        room.align = 64
        cgutils.memset(builder, room, ir.IntType(64)(8 * size.literal_value), 0)
        return room

    return numba.types.CPointer(numba.float64)(size), emit
