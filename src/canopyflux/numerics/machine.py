"""Plain Python functions whose compiled forms are written for speed."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from canopyflux.numerics.scalar import JIT_OPTIONS, clip


def exp(x: float) -> float:
    """e**x. On the CPU it is a polynomial, since a call to libm would stop vectorisation."""
    return np.exp(x)


@intrinsic
def _power_of_two(context: Any, shifted: Any) -> Any:
    """2**k, where the whole number k sits in the lowest bits of the float `shifted`."""
    mantissa, bias = (23, 127) if shifted.bitwidth == 32 else (52, 1023)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = ir.IntType(shifted.bitwidth)
        bits = builder.add(builder.bitcast(arguments[0], integer), integer(bias))
        return builder.bitcast(builder.shl(bits, integer(mantissa)), arguments[0].type)

    return shifted(shifted), generate


@overload(exp, target="cpu", jit_options={"forceinline": True, **JIT_OPTIONS}, strict=False)
def _exp_on_cpu(x: Any) -> Any:
    single = x == types.float32
    real = np.float32 if single else np.float64
    limit = real(87.0 if single else 708.0)
    rounder = real(1.5 * 2 ** (23 if single else 52))  # adding it rounds to a whole number
    log2_e = real(1 / math.log(2))
    ln2_head, ln2_tail = real(0.693359375), real(-2.1219444005469057e-4)
    # Taylor terms, highest first, down to rounding error for |r| <= ln(2) / 2.
    terms = tuple(real(1 / math.factorial(n)) for n in range(6 if single else 12, -1, -1))

    def implementation(x: float) -> float:
        bounded = clip(x, -limit, limit)  # type: ignore[arg-type]
        shifted = bounded * log2_e + rounder
        k = shifted - rounder
        r = bounded - k * ln2_head - k * ln2_tail
        total = terms[0] * r + terms[1]
        total = (((total * r + terms[2]) * r + terms[3]) * r + terms[4]) * r + terms[5]
        total = total * r + terms[6]
        if not single:
            total = ((total * r + terms[-6]) * r + terms[-5]) * r + terms[-4]
            total = ((total * r + terms[-3]) * r + terms[-2]) * r + terms[-1]
        return total * _power_of_two(shifted)

    return implementation


@overload(exp, target="generic", strict=False)
def _exp_elsewhere(x: Any) -> Any:
    return lambda x: math.exp(x)


def log(x: float) -> float:
    """ln x for a positive, finite float64, without a call to libm; anything else gives nonsense."""
    return np.log(x)


@intrinsic
def _exponent_and_mantissa(context: Any, x: Any) -> Any:
    """k and m of x = m 2**k, with m from √½ to √2."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer, real = ir.IntType(64), ir.DoubleType()
        bits = builder.bitcast(arguments[0], integer)
        k = builder.ashr(builder.sub(bits, integer(0x3FE6A09E667F3BCD)), integer(52))
        m = builder.bitcast(builder.sub(bits, builder.shl(k, integer(52))), real)
        k = builder.sitofp(builder.trunc(k, ir.IntType(32)), real)
        return context.make_tuple(builder, signature.return_type, [k, m])

    return types.UniTuple(types.float64, 2)(types.float64), generate


@overload(log, jit_options={"forceinline": True, **JIT_OPTIONS}, strict=False)
def _log(x: Any) -> Any:
    def implementation(x: float) -> float:
        k, m = _exponent_and_mantissa(x)
        s = (m - 1.0) / (m + 1.0)
        q = s * s  # ln m = 2 atanh s
        tail = 1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17 + q * (1 / 19))))
        series = 1.0 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * tail))))
        return k * 0.6931471805599453 + 2.0 * s * series

    return implementation


def use_wide_vectors() -> None:
    """Let the calling function use 512-bit vectors; a CPU without them ignores the hint."""


@intrinsic
def _mark_wide(context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        attributes = builder.function.attributes
        if isinstance(attributes, set):  # llvmlite's own `add` refuses attributes with values
            set.add(attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.void(), generate


@overload(use_wide_vectors, inline="always")
def _use_wide_vectors() -> Any:
    return lambda: _mark_wide()


def scratch(size: int) -> Any:
    """Room for `size` floats, a constant. Compiled, it is a bare pointer into the stack."""
    return np.zeros(size)


@intrinsic(prefer_literal=True)
def _on_stack(context: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.DoubleType(), size=size.literal_value)
        room.align = 64
        return room

    is_constant = isinstance(size, types.IntegerLiteral)
    return (types.CPointer(types.float64)(size), generate) if is_constant else None


@overload(scratch, inline="always", prefer_literal=True, strict=False)
def _scratch(size: Any) -> Any:
    return lambda size: _on_stack(size)
