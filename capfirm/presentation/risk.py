"""What a P90 covers, in the words that stand wherever one is shown."""

from capfirm.presentation.words import Row, percent


def p90_covers(terms: Row) -> str:
    """One sentence, from the bid's row of `results.assumptions`."""
    if uncertainty := terms["yield_uncertainty"]:
        return (
            "P90 covers the weather of the simulated weeks, and an uncertainty of "
            f"{percent(uncertainty)} in the long-term yield."
        )
    return (
        "P90 covers only the weather of the simulated weeks; a lender's P90 also covers "
        "the uncertainty of the long-term yield."
    )
