"""A number type for Numba that holds several lanes, so that a kernel written for one lane works on several at once.

Arithmetic on a pack is a vector instruction. A comparison gives 1 or 0 in each lane. No lane depends on another.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion

WIDTH, AHEAD = 8, 4
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_extending: Any = extending  # its stubs count the typing context as an argument


class Pack(types.Type):
    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """Never exactly, or a function once compiled for packs might be taken for plain numbers too."""
        return Conversion.safe if isinstance(other, types.Number) else None


class Packs:
    """An array of packs. A kernel indexes it by one number; `lanes` is NumPy's view of it, (length, WIDTH)."""

    def __init__(self, length: int) -> None:
        memory = np.zeros((length + 1) * WIDTH)
        aligned = -memory.ctypes.data // memory.itemsize % WIDTH
        self.lanes = memory[aligned : aligned + length * WIDTH].reshape(length, WIDTH)
        self.address = self.lanes.ctypes.data


class _Pointer(types.CPointer):
    pass


PACK = Pack("pack")
PACKS = _Pointer(PACK)
_extending.register_model(Pack)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, VECTOR))
_extending.register_model(_Pointer)(extending.models.PointerModel)
_extending.typeof_impl.register(Packs)(lambda value, context: PACKS)


@_extending.unbox(_Pointer)
def _unbox(kind: Any, packs: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(packs, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), VECTOR.as_pointer())
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@_extending.lower_cast(types.Number, Pack)
def _in_every_lane(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    first = builder.insert_element(VECTOR(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, count: int, build: Callable[..., Any], result: Any = PACK) -> None:
    """Let a function take so many packs, or plain numbers beside a pack."""

    def typer(*kinds: Any) -> Any:
        fits = PACK in kinds and all(isinstance(kind, Pack | types.Number) for kind in kinds)
        return result(*[PACK] * count) if fits else None

    typers = [lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c)]
    _extending.type_callable(function)(lambda context: typers[count - 1])
    _extending.lower_builtin(function, *[Pack] * count)(lambda context, builder, _, packs: build(builder, *packs))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, *packs: getattr(builder, name)(*packs, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(sign, a, b), VECTOR)


def _library(name: str) -> Callable[..., Any]:
    kind, symbol = ir.FunctionType(VECTOR, [VECTOR]), f"llvm.{name}.v{WIDTH}f64"
    return lambda builder, pack: builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), [pack])


def _is_true(builder: Any, pack: Any) -> Any:
    return builder.fcmp_ordered("!=", pack, VECTOR(None))


def _any(builder: Any, pack: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(_is_true(builder, pack), bits), bits(0))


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
def floats(context: Any, packs: Any) -> Any:
    """The same memory as plain numbers: lane j of pack i is at i × WIDTH + j."""
    pointer = ir.DoubleType().as_pointer()
    return types.CPointer(types.float64)(packs), lambda context, builder, _, given: builder.bitcast(given[0], pointer)


def _row(context: Any, builder: Any, signature: Any, given: Any) -> tuple[Any, Any]:
    """Where a row starts, and its width."""
    table = context.make_array(signature.args[0])(context, builder, given[0])
    width = cgutils.unpack_tuple(builder, table.shape)[-1]
    return builder.gep(table.data, [builder.mul(given[1], width)]), width


def _prefetch(builder: Any, place: Any) -> None:
    """Ask for a later pack of this row. The processor cannot follow as many rows as a kernel reads in turn."""
    whole = ir.IntType(32)
    given = builder.gep(place, [whole(AHEAD)]), whole(0), whole(3), whole(1)  # to read, to keep near, as data
    kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), given)


def _is_table(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype == types.float64 and kind.layout == "C"


@_extending.intrinsic
def read(_: Any, table: Any, row: Any, lane: Any) -> Any:
    """The pack that starts at this lane. A row repeats beyond its end, so one column can stand for every lane.

    The rows of a table with more than two axes are counted through all but the last.
    """

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        start, width = _row(context, builder, signature, given)
        first, pack = builder.urem(given[2], width), cgutils.alloca_once(builder, VECTOR)
        fits = builder.icmp_unsigned("<=", builder.add(first, width.type(WIDTH)), width)
        with builder.if_else(builder.icmp_unsigned("==", width, width.type(1))) as (shared, own):
            with shared:
                builder.store(context.cast(builder, builder.load(start), types.float64, PACK), pack)
            with own, builder.if_else(fits, likely=True) as (whole, wrapped):
                with whole:
                    place = builder.bitcast(builder.gep(start, [first]), VECTOR.as_pointer())
                    builder.store(builder.load(place, align=8), pack)
                    _prefetch(builder, place)
                with wrapped, cgutils.for_range(builder, width.type(WIDTH)) as each:
                    value = builder.load(builder.gep(start, [builder.urem(builder.add(first, each.index), width)]))
                    builder.store(builder.insert_element(builder.load(pack), value, each.index), pack)
        return builder.load(pack)

    return (PACK(table, types.intp, types.intp), build) if _is_table(table) else None


@_extending.intrinsic
def write(_: Any, table: Any, row: Any, lane: Any, pack: Any) -> Any:
    """As much of the pack as the row has room for, from this lane on."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        start, width = _row(context, builder, signature, given)
        place, room = builder.gep(start, [given[2]]), builder.sub(width, given[2])
        with builder.if_else(builder.icmp_signed(">=", room, width.type(WIDTH)), likely=True) as (whole, cut):
            with whole:
                builder.store(given[3], builder.bitcast(place, VECTOR.as_pointer()), align=8)
            with cut, cgutils.for_range(builder, room) as each:
                builder.store(builder.extract_element(given[3], each.index), builder.gep(place, [each.index]))

    return (types.none(table, types.intp, types.intp, PACK), build) if _is_table(table) else None
