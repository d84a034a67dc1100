"""The thin layer over numba that kernels are written in: structs, pointers, cached functions."""

from feas.native.compiler import Callback, Kernel, inline, kernel, subroutine, vectorized
from feas.native.pointers import as_array, fused_multiply_add, invoke, is_null, shift
from feas.native.structs import Address, Floats, Indices, Integers, Singles, Struct, Table

__all__ = [
    "Address",
    "Callback",
    "Floats",
    "Indices",
    "Integers",
    "Kernel",
    "Singles",
    "Struct",
    "Table",
    "as_array",
    "fused_multiply_add",
    "inline",
    "invoke",
    "is_null",
    "kernel",
    "shift",
    "subroutine",
    "vectorized",
]
