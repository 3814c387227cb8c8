import re
from pathlib import Path

import pytest

from capfirm.warehouse import export, runs, schema, writer
from docs.generate import pages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "warehouse" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def test_the_generated_pages_are_current():
    stale = [page.name for page, text in pages().items() if page.read_text("utf-8") != text]
    assert not stale, "run `python -m docs.generate`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def anchors(page):
    """What GitHub calls the page's headings."""
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [
        page.name for page in PAGES[2:] if f"({page.relative_to(ROOT).as_posix()})" not in readme
    ] == []


@pytest.mark.parametrize(
    "phrase",
    [
        f"format, which is now {len(schema.migrations())}.",
        f"the latest {runs.RECORDS_KEPT} of each",
        f"{100 * writer.MAX_FREE_SHARE:g} % and {writer.MAX_FREE_BYTES / 1e6:g} MB",
        f"more than {export.UNASKED_SHEET_ROWS:,} rows",
    ],
)
def test_the_warehouses_page_gives_the_codes_thresholds(phrase):
    assert phrase in " ".join((ROOT / "docs/how-to/warehouse.md").read_text("utf-8").split())
