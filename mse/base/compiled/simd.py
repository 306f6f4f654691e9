"""A number type for Numba that holds several lanes, so that a kernel written for one lane works on several at once.

Arithmetic on such a SIMD vector is one instruction for all its lanes. A comparison gives 1 or 0 in each lane.
No lane depends on another.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion

WIDTH = 8  # lanes in a vector
AHEAD = 4  # vectors, by which a row is fetched before it is read
LLVM_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_extending: Any = extending  # its stubs count the typing context as an argument


class SimdType(types.Type):
    """Numba's type for `WIDTH` floats in one register."""

    def unify(self, context: Any, other: Any) -> Any:
        """A variable that holds a plain number at one time and a vector at another is a vector."""
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """Never exactly, or a function once compiled for vectors might be taken for plain numbers too."""
        return Conversion.safe if isinstance(other, types.Number) else None


class SimdArray:
    """Working memory for a kernel: an array of SIMD vectors, filled with zeros. A kernel indexes it by one number.

    Args:
        length: The number of vectors.

    Attributes:
        lanes: NumPy's view of the memory, (length, WIDTH). Write into it, and never replace it.
        address: Where that memory starts, which is all that a kernel is given.
    """

    def __init__(self, length: int) -> None:
        # Vector instructions need an address that is a multiple of a vector's size, so allow room to shift.
        memory = np.zeros((length + 1) * WIDTH)
        start = -memory.ctypes.data // memory.itemsize % WIDTH
        self.lanes = memory[start : start + length * WIDTH].reshape(length, WIDTH)
        self.address = self.lanes.ctypes.data

    def __reduce__(self) -> tuple[Any, ...]:
        """For `copy` and `pickle`: a copy has the same values in memory of its own, and so its own address."""
        return SimdArray, (len(self.lanes),), {"values": self.lanes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.lanes[:] = state["values"]


class _Pointer(types.CPointer):
    """Numba's type for a `SimdArray`."""


SIMD = SimdType("simd")
SIMD_POINTER = _Pointer(SIMD)
_extending.register_model(SimdType)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, LLVM_VECTOR))
_extending.register_model(_Pointer)(extending.models.PointerModel)
_extending.typeof_impl.register(SimdArray)(lambda value, context: SIMD_POINTER)


@_extending.unbox(_Pointer)
def _unbox(kind: Any, array: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(array, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), LLVM_VECTOR.as_pointer())
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@_extending.lower_cast(types.Number, SimdType)
def _in_every_lane(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(LLVM_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, count: int, build: Callable[..., Any], result: Any = SIMD) -> None:
    """Let a function take so many vectors, or plain numbers beside a vector."""

    def typer(*kinds: Any) -> Any:
        fits = SIMD in kinds and all(isinstance(kind, SimdType | types.Number) for kind in kinds)
        return result(*[SIMD] * count) if fits else None

    typers = [lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c)]
    _extending.type_callable(function)(lambda context: typers[count - 1])
    _extending.lower_builtin(function, *[SimdType] * count)(
        lambda context, builder, _, vectors: build(builder, *vectors)
    )


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, *vectors: getattr(builder, name)(*vectors, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(sign, a, b), LLVM_VECTOR)


def _library(name: str) -> Callable[..., Any]:
    kind, symbol = ir.FunctionType(LLVM_VECTOR, [LLVM_VECTOR]), f"llvm.{name}.v{WIDTH}f64"
    return lambda builder, vector: builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), [vector])


def _is_true(builder: Any, vector: Any) -> Any:
    return builder.fcmp_ordered("!=", vector, LLVM_VECTOR(None))


def _any(builder: Any, vector: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(_is_true(builder, vector), bits), bits(0))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
_define(operator.neg, 1, _arithmetic("fneg"))
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "gt": ">"}.items():
    _define(getattr(operator, _name), 2, _comparison(_sign))
_define(np.sqrt, 1, _library("sqrt"))
_define(abs, 1, _library("fabs"))
_define(np.where, 3, lambda builder, test, a, b: builder.select(_is_true(builder, test), a, b))
_define(np.any, 1, _any, types.boolean)


@_extending.intrinsic
def floats(context: Any, vectors: Any) -> Any:
    """The same memory as plain numbers: lane j of vector i is at i × WIDTH + j."""
    pointer = ir.DoubleType().as_pointer()
    return types.CPointer(types.float64)(vectors), lambda context, builder, _, given: builder.bitcast(given[0], pointer)


def _row(context: Any, builder: Any, signature: Any, given: Any) -> tuple[Any, Any]:
    """Where a row starts, and its width."""
    table = context.make_array(signature.args[0])(context, builder, given[0])
    width = cgutils.unpack_tuple(builder, table.shape)[-1]
    return builder.gep(table.data, [builder.mul(given[1], width)]), width


def _prefetch(builder: Any, place: Any) -> None:
    """Ask for a later vector of this row. The processor cannot follow as many rows as a kernel reads in turn."""
    whole = ir.IntType(32)
    given = builder.gep(place, [whole(AHEAD)]), whole(0), whole(3), whole(1)  # to read, to keep near, as data
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in given])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), given)


def _is_table(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype == types.float64 and kind.layout == "C"


@_extending.intrinsic
def read(_: Any, table: Any, row: Any, lane: Any) -> Any:
    """The vector that starts at this lane. A row repeats beyond its end, so one column can stand for every lane.

    Args:
        table: Floats in C's order, (…, lanes or 1). The caller must have checked that width: any other is repeated.
        row: With more than two axes, rows are counted through all but the last.
        lane: The first of the `WIDTH` lanes.
    """

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        start, width = _row(context, builder, signature, given)
        first, vector = builder.urem(given[2], width), cgutils.alloca_once(builder, LLVM_VECTOR)
        fits = builder.icmp_unsigned("<=", builder.add(first, width.type(WIDTH)), width)
        with builder.if_else(builder.icmp_unsigned("==", width, width.type(1))) as (shared, by_lane):
            with shared:
                builder.store(context.cast(builder, builder.load(start), types.float64, SIMD), vector)
            with by_lane, builder.if_else(fits, likely=True) as (whole, wrapped):
                with whole:
                    place = builder.bitcast(builder.gep(start, [first]), LLVM_VECTOR.as_pointer())
                    builder.store(builder.load(place, align=8), vector)
                    _prefetch(builder, place)
                with wrapped, cgutils.for_range(builder, width.type(WIDTH)) as loop:
                    column = builder.urem(builder.add(first, loop.index), width)
                    value = builder.load(builder.gep(start, [column]))
                    builder.store(builder.insert_element(builder.load(vector), value, loop.index), vector)
        return builder.load(vector)

    return (SIMD(table, types.intp, types.intp), build) if _is_table(table) else None


@_extending.intrinsic
def write(_: Any, table: Any, row: Any, lane: Any, vector: Any) -> Any:
    """As much of the vector as the row has room for, from this lane on."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        start, width = _row(context, builder, signature, given)
        place, room = builder.gep(start, [given[2]]), builder.sub(width, given[2])
        with builder.if_else(builder.icmp_signed(">=", room, width.type(WIDTH)), likely=True) as (whole, cut):
            with whole:
                builder.store(given[3], builder.bitcast(place, LLVM_VECTOR.as_pointer()), align=8)
            with cut, cgutils.for_range(builder, room) as loop:
                builder.store(builder.extract_element(given[3], loop.index), builder.gep(place, [loop.index]))

    return (types.none(table, types.intp, types.intp, SIMD), build) if _is_table(table) else None
