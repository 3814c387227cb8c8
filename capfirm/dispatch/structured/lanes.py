"""A numba type for WIDTH numbers that the processor works on at once.

The solver is written as if for one scenario of one day, but each of its numbers is `Lanes`: that
number for WIDTH days or scenarios. The operators compile to vector instructions, and a plain
number stands for the same value in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

WIDTH = 4  # the dense steps count on this

Lanes: TypeAlias = float  # to a reader and to mypy, one lane

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZEROS, _ONES = VECTOR([0.0] * WIDTH), VECTOR([1.0] * WIDTH)
_FUSED = ("contract",)  # a × b + c may be one instruction


class _LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)(order))


@lower_cast(types.Number, _LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    return _shuffled(
        builder, builder.insert_element(_ZEROS, number, ir.IntType(32)(0)), [0] * WIDTH
    )


def _define(function: Any, arity: int, emit: Callable[..., Any], result: Any = LANES) -> None:
    """Compile `function` on lanes to the instructions that `emit(builder, *arguments)` writes."""
    signature = result(*[LANES] * arity)

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            # Python's operators keep their meaning on plain numbers.
            return signature if LANES in arguments or function.__module__ == __name__ else None

    @lower_builtin(function, *signature.args)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSED)


def _choice(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, b, a), b, a)


def _below(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), _ONES, _ZEROS)


def _where(builder: Any, condition: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_unordered("!=", condition, _ZEROS), a, b)


def _across(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        for bit in range(WIDTH.bit_length() - 1):
            partners = [lane ^ (1 << bit) for lane in range(WIDTH)]
            vector = combine(builder, vector, _shuffled(builder, vector, partners))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return emit


def _totals(builder: Any, *vectors: Any) -> Any:
    def merged(one: Any, other: Any, *orders: list[int]) -> Any:
        masks = (ir.VectorType(ir.IntType(32), WIDTH)(order) for order in orders)
        return builder.fadd(*(builder.shuffle_vector(one, other, mask) for mask in masks))

    pairs = (merged(*vectors[i : i + 2], [0, 4, 2, 6], [1, 5, 3, 7]) for i in (0, 2))
    return merged(*pairs, [0, 1, 6, 7], [2, 3, 4, 5])


def in_every_lane(number: float) -> Lanes:
    """`number` as lanes. Starting a sum with a plain number would compile its steps twice."""
    return number


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The lesser in each lane; `a` if either is NaN."""
    return b if b < a else a


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The greater in each lane; `a` if either is NaN."""
    return b if b > a else a


def below(a: Lanes, b: Lanes) -> Lanes:
    """1 in the lanes where a < b, else 0. Multiply such conditions to require both."""
    return float(a < b)


def where(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    return a if condition else b


def total(lanes: Lanes) -> float:
    """The sum of the lanes, as a plain number."""
    return lanes


def totals(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """The `total` of each, one to a lane."""
    return a


def largest(lanes: Lanes) -> float:
    """The greatest of the lanes, as a plain number."""
    return lanes


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
_define(operator.neg, 1, lambda builder, a: builder.fneg(a))
_define(abs, 1, lambda builder, a: _choice(">")(builder, a, builder.fneg(a)))
_define(in_every_lane, 1, lambda builder, a: a)
_define(below, 2, _below)
_define(minimum, 2, _choice("<"))
_define(maximum, 2, _choice(">"))
_define(where, 3, _where)
_define(total, 1, _across(_arithmetic("fadd")), types.float64)
_define(totals, WIDTH, _totals)
_define(largest, 1, _across(_choice(">")), types.float64)
