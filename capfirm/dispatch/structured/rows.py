"""Tables of lanes with named columns: numpy allocates them, and compiled code points into them.

A subclass of `Row` declares the columns. In compiled code `table[i]` is the row i further on, and
`row.name` reads or writes a column in place. Nothing checks the bounds.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import ArrayLike, NDArray

from capfirm.core.arrays import Floats
from capfirm.dispatch.structured.lanes import LANES, VECTOR, WIDTH, Lanes

Table = NDArray[np.void]

CACHE_LINE = 64  # bytes; a vector that straddles two lines is slow to read


class Row:
    """Each annotation is a column: `Lanes`, or another row."""

    columns: ClassVar[tuple[str, ...]]
    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        cls.columns = tuple(cls.__annotations__)
        cls.dtype = np.dtype(
            [
                (name, kind.dtype) if issubclass(kind, Row) else (name, np.float64, WIDTH)
                for name, kind in cls.__annotations__.items()
            ]
        )

    @classmethod
    def table(cls, rows: int) -> Table:
        """Rows of undefined content, with two extra so that `first_rows` can align them."""
        return np.empty(rows + 2, cls.dtype)

    @classmethod
    def plain(cls, instances: int, rows: int, **columns: ArrayLike) -> Floats:
        """A table for each of many days or scenarios, as an array (columns, instances, rows)."""
        array = np.empty((len(cls.columns), instances, rows))
        for index, name in enumerate(cls.columns):
            array[index] = columns[name]
        return array

    if TYPE_CHECKING:

        def __getitem__(self, offset: int) -> Self: ...


class Entry(Row):
    """A row of one column."""

    value: Lanes


class _RowType(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Row{record._code}")

    def column(self, name: str) -> Any:
        kind = self.record.typeof(name)
        return _RowType(kind) if isinstance(kind, types.Record) else LANES


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR.as_pointer())


@infer_getattr
class _Columns(AttributeTemplate):
    key = _RowType

    def generic_resolve(self, row: _RowType, name: str) -> Any:  # type: ignore[override]
        return row.column(name) if name in row.record.fields else None


def _vectors(size_bytes: int) -> Any:
    return ir.IntType(64)(size_bytes // (8 * WIDTH))


@lower_getattr_generic(_RowType)
def _read(context: Any, builder: Any, row: _RowType, pointer: Any, name: str) -> Any:
    address = builder.gep(pointer, [_vectors(row.record.offset(name))], inbounds=True)
    return builder.load(address, align=8) if row.column(name) == LANES else address


@lower_setattr_generic(_RowType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (row, kind), (pointer, value) = signature.args, arguments
    address = builder.gep(pointer, [_vectors(row.record.offset(name))], inbounds=True)
    builder.store(context.cast(builder, value, kind, LANES), address, align=8)


@type_callable(operator.getitem)
def _offset_typing(context: Any) -> Any:
    return lambda row, offset: row(row, types.intp) if isinstance(row, _RowType) else None


@lower_builtin(operator.getitem, _RowType, types.intp)
def _offset(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, offset = arguments
    return builder.gep(pointer, [builder.mul(offset, _vectors(signature.args[0].record.size))])


def _intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """To its callers, an intrinsic has no `typing_context` and returns what it emits."""
    return cast(Callable[..., Any], intrinsic(function))


@_intrinsic
def first_rows(typing_context: Any, tables: Any) -> Any:
    """The start of each `Table` of a tuple, moved up to a cache line."""
    rows = types.Tuple([_RowType(table.dtype) for table in tables])

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        starts = []
        for table, value in zip(tables, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            data = context.make_array(table)(context, builder, value).data
            address = builder.ptrtoint(data, ir.IntType(64))
            skipped = builder.and_(builder.neg(address), address.type(CACHE_LINE - 1))
            start = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [skipped])
            starts.append(builder.bitcast(start, VECTOR.as_pointer()))
        return context.make_tuple(builder, rows, starts)

    return rows(tables), emit


@_intrinsic
def numbers(typing_context: Any, row: Any) -> Any:
    """A table from `row` on as plain numbers: by row, then by column, then by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(row), emit


@_intrinsic
def zeros_like(typing_context: Any, row: Any) -> Any:
    """A row of zeros that lasts as long as the calling function, and that can live in registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        columns = ir.ArrayType(VECTOR, _vectors(row.record.size).constant)
        return builder.bitcast(
            cgutils.alloca_once(builder, columns, zfill=True), VECTOR.as_pointer()
        )

    return row(row), emit


@_intrinsic
def prefetch(typing_context: Any, row: Any) -> Any:
    """Ask the processor to start reading a row into its cache. It never fails."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        flags = [ir.IntType(32)(flag) for flag in (0, 2, 1)]  # to read, level 2, data
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(flag.type for flag in flags)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, row.record.size, CACHE_LINE):
            address = builder.gep(arguments[0], [_vectors(offset)])
            builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *flags])

    return types.none(row), emit


@_intrinsic
def in_lanes(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    """The WIDTH numbers from `matrix[row, column]` on, as the `value` of an `Entry`."""
    entry = _RowType(from_dtype(Entry.dtype))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(matrix)(context, builder, arguments[0])
        first = cgutils.get_item_pointer(context, builder, matrix, array, arguments[1:])
        return builder.bitcast(first, VECTOR.as_pointer())

    return entry(matrix, types.intp, types.intp), emit
