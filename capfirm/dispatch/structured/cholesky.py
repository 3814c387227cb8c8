"""A dense symmetric system, factored in place as U' D⁻¹ U in the upper triangle.

Here the lanes are WIDTH neighbouring columns. So that no loop has a remainder, the matrix is padded
with zeros, and U is stored without its diagonal D.
"""

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.dispatch.structured.compiling import compiled
from capfirm.dispatch.structured.lanes import WIDTH, Lanes, in_every_lane, total
from capfirm.dispatch.structured.rows import CACHE_LINE, Entry, in_lanes

PANEL = 4  # rows that are worked on together, so that each number read serves four times

# Keeps a pivot positive where stiff ramps leave nothing but rounding errors of it.
_DIAGONAL_BOOST = 1 + 1e-15


def workspace(length: int) -> Floats:
    """Room for the matrix, and for two more rows: the `vector_row` and then D⁻¹."""
    size = length + -length % WIDTH
    shape = size + 2, size + WIDTH
    memory = np.empty(8 * shape[0] * shape[1] + CACHE_LINE, np.uint8)
    return np.ndarray(shape, np.float64, memory, -memory.ctypes.data % CACHE_LINE)


@compiled
def clear(matrix: Floats) -> None:
    """Set the matrix to zero, with its padding: a day that failed may have left NaN there."""
    entries = in_lanes(matrix, 0, 0)
    for i in range(matrix.size // WIDTH):
        entries[i].value = 0.0


@compiled
def vector_row(matrix: Floats) -> int:
    """Where `solve` finds the right-hand side, and leaves the solution."""
    return matrix.shape[0] - 2


@compiled
def _subtract_rows_above(matrix: Floats, length: int, top: int) -> None:
    """Subtract the earlier rows from a panel, two vectors of columns at a time for speed."""
    inverses = vector_row(matrix) + 1
    for left in range(top, length, 2 * WIDTH):
        a = b = c = d = next_a = next_b = next_c = next_d = in_every_lane(0.0)
        for k in range(top):
            above = in_lanes(matrix, k, left)
            near, far = above[0].value * matrix[inverses, k], above[1].value * matrix[inverses, k]
            a, next_a = a + matrix[k, top] * near, next_a + matrix[k, top] * far
            b, next_b = b + matrix[k, top + 1] * near, next_b + matrix[k, top + 1] * far
            c, next_c = c + matrix[k, top + 2] * near, next_c + matrix[k, top + 2] * far
            d, next_d = d + matrix[k, top + 3] * near, next_d + matrix[k, top + 3] * far
        _subtract(in_lanes(matrix, top, left), a, next_a)
        _subtract(in_lanes(matrix, top + 1, left), b, next_b)
        _subtract(in_lanes(matrix, top + 2, left), c, next_c)
        _subtract(in_lanes(matrix, top + 3, left), d, next_d)


@compiled
def _subtract(entries: Entry, near: Lanes, far: Lanes) -> None:
    entries[0].value -= near
    entries[1].value -= far


@compiled
def _subtract_row(matrix: Floats, length: int, target: int, multiple: float, row: int) -> None:
    for left in range(row - row % WIDTH, length, WIDTH):
        in_lanes(matrix, target, left).value -= multiple * in_lanes(matrix, row, left).value


@compiled
def factor(matrix: Floats, length: int) -> None:
    inverses = vector_row(matrix) + 1
    for t in range(length):
        matrix[t, t] *= _DIAGONAL_BOOST
    for top in range(0, length, PANEL):
        _subtract_rows_above(matrix, length, top)
        for t in range(top, min(top + PANEL, length)):
            for k in range(top, t):
                _subtract_row(matrix, length, t, matrix[k, t] * matrix[inverses, k], k)
            matrix[inverses, t] = 1.0 / matrix[t, t] if matrix[t, t] > 0 else 0.0
            for column in range(top, t + 1):
                matrix[t, column] = 0.0


@compiled
def solve(matrix: Floats, length: int) -> None:
    vector = vector_row(matrix)
    inverses = vector + 1
    for t in range(length):
        _subtract_row(matrix, length, vector, matrix[vector, t] * matrix[inverses, t], t)
    last = (length - 1) // WIDTH * WIDTH
    for t in range(length - 1, -1, -1):
        known: Lanes = 0.0
        for left in range(last, t - WIDTH, -WIDTH):
            known += in_lanes(matrix, t, left).value * in_lanes(matrix, vector, left).value
        matrix[vector, t] = (matrix[vector, t] - total(known)) * matrix[inverses, t]
