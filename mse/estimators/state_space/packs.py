"""A number type for Numba that holds several lanes, so that a kernel written for one fit makes several at once.

Arithmetic on a pack is a vector instruction. A comparison gives 1 or 0 in each lane. No lane depends on another.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

WIDTH = 8
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_extending: Any = extending  # its stubs count the typing context as an argument


class Pack(types.Type):
    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return context.can_convert(other, types.float64) if isinstance(other, types.Number) else None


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
_define(operator.lt, 2, _comparison("<"))
_define(operator.gt, 2, _comparison(">"))
_define(np.sqrt, 1, _library("sqrt"))
_define(np.where, 3, lambda builder, test, a, b: builder.select(_is_true(builder, test), a, b))
_define(np.any, 1, _any, types.boolean)


@_extending.intrinsic
def floats(context: Any, packs: Any) -> Any:
    """The same memory as plain numbers: lane j of pack i is at i × WIDTH + j."""
    pointer = ir.DoubleType().as_pointer()
    return types.CPointer(types.float64)(packs), lambda context, builder, _, given: builder.bitcast(given[0], pointer)
