"""The one door from Python into compiled code."""

from collections.abc import Callable
from functools import cache

from numba import typeof

from capfirm.arrays import Floats
from capfirm.dispatch.structured import cholesky, layout
from capfirm.dispatch.structured.compiling import cached, source_digest
from capfirm.dispatch.structured.layout import Block
from capfirm.dispatch.structured.mehrotra import solve_block
from capfirm.dispatch.structured.rows import Entry, Table, first_row


def workspace(groups: int, length: int, tiers: int, pooled: bool) -> tuple[Table | Floats, ...]:
    """The last arguments of the solver, from `cells` on. Each block overwrites them."""
    dense = length if pooled else 0
    return (
        layout.Cell.table(groups * length),
        layout.Kink.table(groups * length * tiers),
        layout.Link.table(groups * length),
        layout.Stage.table(length),
        layout.Tally.table(1),
        Entry.table(groups * (cholesky.PANEL + 1)),
        Entry.table(groups * dense),
        cholesky.workspace(dense),
    )


@cache
def load() -> Callable[..., int]:
    """The compiled solver. Call this ahead of the first solve to take its delay elsewhere."""
    digest = source_digest()  # numba's cache key covers what a function closes over

    def solve_blocks(
        planning: bool,
        pooled: bool,
        max_iterations: int,
        constants: Table,
        tiers: Table,
        periods: Table,
        scenarios: Table,
        flows: Table,
        outcomes: Table,
        cells: Table,
        kinks: Table,
        links: Table,
        stages: Table,
        tally: Table,
        heads: Table,
        tails: Table,
        matrix: Floats,
    ) -> int:
        blocks, groups, length = flows.shape
        for index in range(blocks):
            block = Block(
                length,
                groups,
                len(tiers),
                planning,
                pooled,
                first_row(constants),
                first_row(tiers),
                first_row(periods)[index * length],
                first_row(scenarios)[index * groups],
                first_row(flows)[index * groups * length],
                first_row(outcomes)[index],
                first_row(cells),
                first_row(kinks),
                first_row(links),
                first_row(stages),
                first_row(tally),
                first_row(heads),
                first_row(tails),
            )
            solve_block(block, matrix, max_iterations)
        return digest

    arguments = (
        True,
        True,
        0,
        layout.Constants.table(0),
        layout.Tier.table(0),
        layout.Period.table(0, 0),
        layout.Scenario.table(0, 0),
        layout.Flows.table(0, 0, 0),
        layout.Outcome.table(0),
        *workspace(0, 0, 0, False),
    )
    return cached(solve_blocks, tuple(map(typeof, arguments)))
