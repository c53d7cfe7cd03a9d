"""Vector operations for kernels, chiefly on lanes: sixteen float32 numbers that stay in registers together.

LLVM vectorises simple loops by itself, but it keeps an array of running sums in memory. These operations make
plain LLVM vectors, which it translates for any processor. They check no bounds, and only kernels can call
them. Their meaning must never change, because numba would not notice that its cached kernels are out of date.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

LANES = 16
STRETCH = 128
"""How many 16-bit numbers `weighted_gaps` takes at a time."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_Definition = tuple[Any, Callable[..., Any]]  # an operation's types, and the function that writes its code


class _Lanes(types.Type):
    """numba's type for the sixteen numbers."""


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes("lanes")


def _compiled_as(definition: Callable[..., _Definition]) -> Callable[[Any], Any]:
    """Replace a NumPy function by its definition in LLVM, unless numba is switched off."""
    return lambda in_numpy: in_numpy if numba.config.DISABLE_JIT else intrinsic(definition)


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any, vector: Any = _VECTOR) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    if kind.layout != "C" or context.get_data_type(kind.dtype) != vector.element:
        raise TypeError(f"A C-ordered array of {vector.element} is needed, not {kind}.")
    return builder.bitcast(builder.gep(start, [place]), vector.as_pointer())


def _call(builder: Any, name: str, answer: Any, *values: Any) -> Any:
    kind = ir.FunctionType(answer, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _load(_: Any, array: Any, place: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _lanes(array, types.intp), write


def _store(_: Any, array: Any, place: Any, lanes: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _lanes), write


def _repeated(_: Any, number: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(types.float32), write


def _plus_product(_: Any, total: Any, a: Any, b: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        product = builder.fmul(*values[1:], flags=["contract"])
        return builder.fadd(values[0], product, flags=["contract"])

    return _lanes(_lanes, _lanes, _lanes), write


def _below(_: Any, a: Any, b: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(LANES))
        return builder.zext(bits, cgutils.intp_t)

    return types.intp(_lanes, _lanes), write


def _first_lane(_: Any, bits: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.intp(types.intp), write


def _weighted_gaps(_: Any, a: Any, b: Any, weights: Any, place: Any) -> _Definition:
    short, wide = (ir.VectorType(ir.IntType(bits), STRETCH) for bits in (16, 32))

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x, y, w = (
            builder.load(_address(context, builder, kind, array, values[3], short), align=2)
            for kind, array in zip((a, b, weights), values, strict=False)
        )
        gaps = _call(builder, f"llvm.abs.v{STRETCH}i16", short, builder.sub(x, y), cgutils.false_bit)
        products = builder.mul(builder.sext(gaps, wide), builder.sext(w, wide))
        return _call(builder, f"llvm.vector.reduce.add.v{STRETCH}i32", wide.element, products)

    return types.int32(a, b, weights, types.intp), write


def _prefetch(_: Any, array: Any, place: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        start = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(start, [values[1]]), cgutils.voidptr_t)
        # The three numbers say that this is for reading, is wanted in the nearest cache, and is data.
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *map(cgutils.int32_t, (0, 3, 1)))

    return types.void(array, types.intp), write


@_compiled_as(_load)
def load(array: np.ndarray, place: int) -> np.ndarray:
    """Read lanes.

    Parameters
    ----------
    array : ndarray of float32, of any shape
        A C-ordered array.
    place : int
        Where the lanes begin in the flattened array.

    Returns
    -------
    lanes
        The numbers.
    """
    return array.ravel()[place:][:LANES].copy()


@_compiled_as(_store)
def store(array: np.ndarray, place: int, lanes: np.ndarray) -> None:
    """Write lanes.

    Parameters
    ----------
    array : ndarray of float32, of any shape
        A C-ordered array.
    place : int
        Where the lanes begin in the flattened array.
    lanes : lanes
        The numbers.
    """
    array.ravel()[place:][:LANES] = lanes


@_compiled_as(_repeated)
def repeated(number: float) -> np.ndarray:
    """Put one number in every lane.

    Parameters
    ----------
    number : float
        The number.

    Returns
    -------
    lanes
        Its copies.
    """
    return np.full(LANES, number, np.float32)


@_compiled_as(_plus_product)
def plus_product(total: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Multiply and add, with one rounding if the processor can.

    Parameters
    ----------
    total, a, b : lanes
        The terms.

    Returns
    -------
    lanes
        total + a · b.
    """
    return total + a * b


@_compiled_as(_below)
def below(a: np.ndarray, b: np.ndarray) -> int:
    """Compare lanes.

    Parameters
    ----------
    a, b : lanes
        The numbers.

    Returns
    -------
    int
        Its bit i is set if lane i of `a` is less than that of `b`.
    """
    return int((a < b) @ (1 << np.arange(LANES)))


@_compiled_as(_first_lane)
def first_lane(bits: int) -> int:
    """Find the lowest bit that is set.

    Parameters
    ----------
    bits : int
        An answer of `below`, other than 0.

    Returns
    -------
    int
        The number of that bit's lane.
    """
    return int(bits & -bits).bit_length() - 1


@_compiled_as(_weighted_gaps)
def weighted_gaps(a: np.ndarray, b: np.ndarray, weights: np.ndarray, place: int) -> int:
    """Sum weights · |a − b| over `STRETCH` entries.

    Parameters
    ----------
    a, b, weights : ndarray of int16, of shape (length,)
        Non-negative numbers.
    place : int
        The first entry.

    Returns
    -------
    int
        The sum, which must fit in an int32.
    """
    return (abs(a - b).astype(int) * weights)[place:][:STRETCH].sum()


@_compiled_as(_prefetch)
def prefetch(array: np.ndarray, place: int) -> None:
    """Let the processor start to fetch a part of an array that is needed soon.

    Parameters
    ----------
    array : ndarray of any shape
        A C-ordered array.
    place : int
        The entry of the flattened array around which 64 bytes are fetched.
    """
