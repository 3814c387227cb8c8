"""A dense symmetric system, factored in place as U' D⁻¹ U in the upper triangle."""

from capfirm.arrays import Floats
from capfirm.dispatch.structured.compiling import compiled

# Keeps a pivot positive where stiff ramps leave nothing but rounding errors of it.
_DIAGONAL_BOOST = 1 + 1e-15


@compiled
def factor(matrix: Floats, length: int) -> None:
    for t in range(length):
        row = matrix[t, t:length]
        row[0] *= _DIAGONAL_BOOST
        for k in range(t):
            above = matrix[k, t:length]
            multiple = above[0] * matrix[k, k]
            for j in range(len(row)):
                row[j] -= multiple * above[j]
        row[0] = 1.0 / row[0] if row[0] > 0 else 0.0


@compiled
def solve(matrix: Floats, length: int, vector: Floats) -> None:
    for t in range(length):
        row, rest = matrix[t, t + 1 : length], vector[t + 1 : length]
        multiple = vector[t] * matrix[t, t]
        for j in range(len(row)):
            rest[j] -= multiple * row[j]
    for t in range(length - 1, -1, -1):
        value = vector[t]
        for j in range(t + 1, length):
            value -= matrix[t, j] * vector[j]
        vector[t] = value * matrix[t, t]
