"""The only entry point from Python into the compiled solver."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import typeof

from capfirm.core.arrays import Floats, Ints
from capfirm.dispatch.structured import cholesky, layout, schur
from capfirm.dispatch.structured.compiling import cached, source_digest
from capfirm.dispatch.structured.gathering import gather, scatter
from capfirm.dispatch.structured.iteration import solve_block
from capfirm.dispatch.structured.lanes import WIDTH
from capfirm.dispatch.structured.layout import Block
from capfirm.dispatch.structured.rows import Entry, Table, first_rows, numbers

_FIRST_FLOW = layout.Flows.columns.index("used")
_ENGAGEMENT = layout.Period.columns.index("engagement")


def workspace(
    groups: int, length: int, terms: int, pooled: bool
) -> tuple[tuple[Table, ...], Floats]:
    """The tables of a `Block`, in its order, and the dense matrix. Each block overwrites them."""
    dense = length if pooled else 0
    tables = (
        layout.Constants.table(1),
        layout.Term.table(terms),
        layout.Period.table(length),
        layout.Scenario.table(groups),
        layout.Flows.table(groups * length),
        layout.Outcome.table(1),
        layout.Cell.table(groups * length),
        layout.Epigraph.table(groups * terms),
        layout.Link.table(groups * length),
        layout.Stage.table(length),
        layout.Tally.table(1),
        Entry.table(terms),
        layout.Factors.table((dense + WIDTH) * schur.SLOTS),
    )
    return tables, cholesky.workspace(dense)


@cache
def load() -> Callable[..., int]:
    """The compiled solver. Call this ahead of the first solve to take its delay elsewhere."""
    digest = source_digest()  # numba's cache key covers what a function closes over

    def solve_days(
        planning: bool,
        capped: bool,
        max_iterations: int,
        first_terms: Ints,
        constants: Floats,
        terms: Floats,
        periods: Floats,
        scenarios: Floats,
        flows: Floats,
        outcomes: Floats,
        tables: tuple[Table, ...],
        matrix: Floats,
    ) -> int:
        """Solves block after block. The answers go into the plain arrays that are given."""
        _, days, length = periods.shape
        count, padded = flows.shape[1] // days, scenarios.shape[1] // days
        groups, pooled = (count + WIDTH - 1) // WIDTH, count > 1
        block = Block(length, groups, planning, capped, pooled, first_terms, *first_rows(tables))
        for day in range(0, days, 1 if pooled else WIDTH):
            last_day = day if pooled else days - 1
            last_padded, last = (last_day + 1) * padded - 1, (last_day + 1) * count - 1
            if day == 0 or terms.shape[1] > 1:  # one instance serves all days
                gather(terms, day, last_day if terms.shape[1] > 1 else 0, numbers(block.terms))
            gather(constants, day, last_day, numbers(block.constants))
            gather(periods, day, last_day, numbers(block.periods))
            gather(outcomes, day, last_day, numbers(block.outcome))
            for group in range(groups):
                lane = group * WIDTH
                gather(scenarios, day * padded + lane, last_padded, numbers(block.scenarios[group]))
                gather(flows, day * count + lane, last, numbers(block.flows[group * length]))

            solve_block(block, matrix, max_iterations)

            scatter(periods, day, last_day, numbers(block.periods), _ENGAGEMENT)
            scatter(outcomes, day, last_day, numbers(block.outcome), 0)
            for group in range(groups):
                answers = numbers(block.flows[group * length])
                scatter(flows, day * count + group * WIDTH, last, answers, _FIRST_FLOW)
        return digest

    plain = [np.empty((0, 0, 0))] * 6
    arguments = (True, True, 0, np.empty(0, np.int64), *plain, *workspace(0, 0, 0, False))
    return cached(solve_days, tuple(map(typeof, arguments)))
