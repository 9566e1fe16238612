"""The bookkeeping around a kernel's group of cells, as LLVM's vectors.

Written as loops in Python, it would take numba longer to compile than most formulas do.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from canopyflux.numerics.intrinsics import hint_loops

# Cells that go through all of a kernel's stages together, within the first cache level. Only whole
# groups are computed: a cell then meets the same instructions wherever a chunk ends.
LANES = 64
ARGUMENT = 3  # entries of a kernel's table for each argument; the first two are place and step
_INTERLEAVED = 2
_INDEX, _BITS = ir.IntType(64), ir.IntType(LANES)


def _entry(builder: Any, table: Any, position: int) -> Any:
    return builder.load(
        builder.gep(builder.inttoptr(table, _INDEX.as_pointer()), [_INDEX(position)])
    )


def _address(builder: Any, values: Any, k: int) -> Any:
    scratch, table, cell = values[:3]
    place, step = (_entry(builder, table, ARGUMENT * k + n) for n in range(2))
    return builder.add(builder.add(scratch, place), builder.mul(cell, step))


def _vector(builder: Any, row: Any) -> Any:
    kind = ir.VectorType(row.type.pointee, LANES)
    return builder.load(builder.bitcast(row, kind.as_pointer()), align=64)


def _unmasked(builder: Any, mask: Any) -> Any:
    kind = ir.VectorType(ir.IntType(8), LANES)
    marks = builder.load(builder.inttoptr(mask, kind.as_pointer()), align=1)
    return builder.icmp_unsigned("==", marks, kind(None))


@intrinsic(prefer_literal=True)
def arguments_at(context: Any, scratch: Any, table: Any, cell: Any, count: Any, zero: Any) -> Any:
    """Pointers to the values of the first `count` arguments at `cell`."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = (_address(builder, values, k) for k in range(count.literal_value))
        pointers = [builder.inttoptr(at, values[4].type.as_pointer()) for at in addresses]
        return context.make_tuple(builder, signature.return_type, pointers)

    result = types.UniTuple(types.CPointer(zero), count.literal_value)
    return result(types.int64, types.int64, types.int64, count, zero), generate


@intrinsic
def new_row(context: Any, zero: Any) -> Any:
    """Room on the stack for a value of each cell. The compiler knows that nothing overlaps it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        room = cgutils.alloca_once(builder, values[0].type, size=LANES)
        room.align = 64
        return room

    return types.CPointer(zero)(zero), generate


@intrinsic
def positives(context: Any, row: Any, mask: Any, count: Any) -> Any:
    """How many of the first `count` cells of a row are positive, and not masked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = _vector(builder, values[0])
        found = builder.fcmp_ordered(">", numbers, numbers.type(None))
        whole = ir.VectorType(ir.IntType(32), LANES)
        limit = builder.insert_element(
            whole(None), builder.trunc(values[2], whole.element), _INDEX(0)
        )
        limits = builder.shuffle_vector(limit, limit, whole(None))
        real = builder.icmp_signed("<", whole(list(range(LANES))), limits)
        found = builder.and_(builder.and_(found, real), _unmasked(builder, values[1]))
        return builder.ctpop(builder.bitcast(found, _BITS))

    return types.int64(row, types.int64, types.int64), generate


@intrinsic(prefer_literal=True)
def deliver(
    context: Any, scratch: Any, table: Any, cell: Any, rows: Any, mask: Any, first: Any
) -> Any:
    """Store a tuple of `rows` in the arguments from `first` on, with NaN in masked cells.

    An argument without a step is not wanted. Returns whether a NaN was stored.
    """
    if not isinstance(first, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        missing = cgutils.alloca_once_value(builder, _BITS(0))
        unmasked = _unmasked(builder, values[4])
        for k, row in enumerate(cgutils.unpack_tuple(builder, values[3]), first.literal_value):
            step = _entry(builder, values[1], ARGUMENT * k + 1)
            with builder.if_then(cgutils.is_not_null(builder, step)):
                numbers = _vector(builder, row)
                numbers = builder.select(unmasked, numbers, numbers.type([float("nan")] * LANES))
                target = _address(builder, values, k)
                builder.store(numbers, builder.inttoptr(target, numbers.type.as_pointer()), align=4)
                nans = builder.bitcast(builder.fcmp_unordered("uno", numbers, numbers), _BITS)
                builder.store(builder.or_(builder.load(missing), nans), missing)
        return cgutils.is_not_null(builder, builder.load(missing))

    whole = types.int64
    return types.boolean(whole, whole, whole, rows, whole, first), generate


@intrinsic
def interleave_loops(context: Any) -> Any:
    """Ask that the loops above work on several vectors at once. LLVM would not for a long body,
    whose chain of divisions and polynomials then leaves the CPU waiting.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        hint_loops(builder, {"interleave.count": _INTERLEAVED})
        return context.get_dummy_value()

    return types.void(), generate
