"""The few machine operations that kernels need and numba does not offer."""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def invoke(typing: Any, address: Any, *arguments: Any) -> Any:
    """Call the kernel at an address. An address is data, so the caller stays cacheable."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in given])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

    packed = types.StarArgTuple.from_types([types.unliteral(kind) for kind in arguments])
    return types.float64(types.int64, packed), generate


@intrinsic
def shift(typing: Any, pointer: Any, count: Any) -> Any:
    """The pointer `count` items further on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return pointer(pointer, types.int64), generate


@intrinsic
def is_null(typing: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.is_null(builder, values[0])

    return types.boolean(pointer), generate


@intrinsic
def fused_multiply_add(typing: Any, first: Any, second: Any, addend: Any) -> Any:
    """first * second + addend, rounded once."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fma(*values)

    return types.float64(types.float64, types.float64, types.float64), generate


def as_array(address: int, size: int, dtype: str = "float64") -> np.ndarray:
    """A NumPy view of memory that a kernel handed to Python."""
    memory: Any = (ctypes.c_char * (size * np.dtype(dtype).itemsize)).from_address(address)
    return np.frombuffer(memory, dtype)
