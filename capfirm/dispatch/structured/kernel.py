"""The one door from Python into compiled code."""

from collections.abc import Callable

from capfirm.arrays import Floats
from capfirm.dispatch.structured.compiling import cached, source_digest
from capfirm.dispatch.structured.layout import Block
from capfirm.dispatch.structured.mehrotra import solve_block
from capfirm.dispatch.structured.rows import Table, first_row


def _entry_point(digest: int) -> Callable[..., int]:
    """numba's cache key covers what a function closes over, so each digest has its own code."""

    def solve_blocks(
        planning: bool,
        pooled: bool,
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
        entries: Table,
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
                first_row(entries),
            )
            solve_block(block, matrix)
        return digest

    return cached(solve_blocks)


solve_blocks = _entry_point(source_digest())
