"""The report in headless Chromium, on a machine far from the site's time zone."""

import re
import shutil
from contextlib import contextmanager

import pytest

from capfirm import charts
from tests.plant import table
from tests.presentation.test_charts import NEED_DEBT_OR_SUPPLY

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=60_000)

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH"),
]
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
CHARTS = {*charts.__all__} - NEED_DEBT_OR_SUPPLY
DELIVERED = "#day path[stroke='#0072b2'][d*='L']:not(.role-legend *)"


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@contextmanager
def visiting(browser, path, **options):
    """The page, which must neither complain nor ask for anything while it is open."""
    page = browser.new_page(timezone_id="Pacific/Auckland", offline=True, **options)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


@pytest.fixture(scope="module")
def page(browser, reported):
    with visiting(browser, reported.page) as page:
        expect(page.locator(".chart svg")).to_have_count(len(CHARTS))
        yield page


def test_leads_with_the_recommended_bid(page, reported):
    bid = table(reported.warehouse, "FROM marts.bid WHERE is_recommended").row(0, named=True)
    assert page.locator("h2").first.inner_text() == "Recommendation"
    headline = page.locator(".headline").inner_text()
    assert f"{bid['battery_kwh']:,.0f} kWh" in headline
    assert f"{bid['break_even_eur_per_mwh']:.1f} €/MWh" in headline


def test_every_chart_is_drawn_with_units_and_explained(page):
    for name in CHARTS - {"bridge"}:
        section = page.locator(f"section#{name}")
        assert len(section.locator("h2 + p").inner_text().split()) > 10
        titles = section.locator(".role-axis-title text").all_text_contents()
        assert len(titles) >= 1
        assert all(re.search(r"\(.+\)$|^Year|^Month|^Days", title) for title in titles), titles
        assert section.locator(".role-mark path").count() >= 2
    assert not re.search(r"\b(nan|NaN|None|null|undefined)\b", page.locator("body").inner_text())


def test_links_stay_within_the_page(page):
    targets = page.locator("a").evaluate_all("links => links.map(a => a.getAttribute('href'))")
    assert len(targets) > 10
    assert all(target[0] == "#" and page.locator(target).count() == 1 for target in targets)


def test_names_stay_text(page, reported):
    assert page.locator("h1").inner_text() == reported.name
    assert page.title().startswith(reported.name)
    assert reported.file in page.locator("details th").all_text_contents()
    assert page.evaluate("window.ran") is None


def test_buttons_choose_the_best_typical_and_worst_days(page, reported):
    ranked = table(
        reported.warehouse,
        "SELECT day::VARCHAR AS day FROM marts.daily JOIN marts.bid "
        "USING (planner, controller, battery_ratio, price_eur_per_mwh) "
        "WHERE is_recommended ORDER BY profit_eur",
    )["day"]
    days = {"Best": ranked[-1], "Worst": ranked[0], "Typical": ranked[(len(ranked) - 1) // 2]}
    for kind, day in days.items():
        with redrawing(page):
            page.get_by_role("button", name=f"{kind} day").click()
        expect(page.locator("#which-day")).to_have_value(day)
        expect(page.locator("[aria-pressed=true]")).to_have_text(f"{kind} day")


def test_days_and_methods_can_be_browsed(page):
    with redrawing(page):
        page.select_option("#which-method", "Perfect forecast, ideal control")
    page.select_option("#which-day", index=0)
    expect(page.get_by_label("Previous day")).to_be_disabled()
    page.get_by_label("Next day").click()
    assert page.locator("#which-day").evaluate("list => list.selectedIndex") == 1
    caption = page.locator("#day figcaption").inner_text()
    assert caption.startswith(page.locator("#which-day option:checked").inner_text())
    assert "perfect forecast" in caption


@pytest.mark.parametrize(("day", "hours", "peak_after"), [("03-28", 23, 18), ("10-31", 25, 20)])
def test_the_peak_is_at_19_on_the_sites_clock_when_it_changes(page, day, hours, peak_after):
    page.select_option("#which-day", f"2021-{day}")
    settle(page)
    label = page.locator("#day .role-axis-label text", has_text="21:00").first
    shading = page.locator("#day .mark-area path[fill='#e9ecef']").first.get_attribute("d")
    corners = [tuple(map(float, point)) for point in re.findall(r"([\d.]+),([\d.]+)", shading)]
    hour = max(x for x, _ in corners) / hours
    assert min(x for x, y in corners if y == 0) / hour == pytest.approx(peak_after, abs=0.01)
    label_at = float(re.match(r"translate\(([\d.]+)", label.get_attribute("transform"))[1])
    assert label_at / hour == pytest.approx(peak_after + 2, abs=0.05)


def test_prints_on_a_few_sheets_without_the_controls(page):
    page.emulate_media(media="print")
    expect(page.locator(".controls")).to_be_hidden()
    sheets = len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))
    page.emulate_media(media="screen")
    assert 4 <= sheets <= 10


def test_the_committees_page_fits_one_sheet_even_with_many_cautions(browser, financed_page):
    with visiting(browser, financed_page) as page:
        settle(page)
        first = page.locator("#recommendation")
        assert first.locator(".chart svg").count() == 1
        assert first.locator("#prices tr").count() >= 6
        assert first.locator("li").count() >= 5
        assert first.locator("table").nth(1).locator("tr").count() == 3
        page.add_style_tag(content="main > :not(#recommendation), footer { display: none }")
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


def test_fits_a_phone_without_shrinking_its_type(page):
    page.set_viewport_size({"width": 375, "height": 700})
    expect(page.locator("#coverage svg")).to_have_attribute("width", "340")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    drawn = page.locator(".chart svg").evaluate_all("all => all.map(s => s.width.baseVal.value)")
    assert max(drawn) <= 351
    page.set_viewport_size({"width": 1280, "height": 720})
    settle(page)


def test_shows_its_charts_where_scripts_are_off(browser, reported):
    with visiting(browser, reported.page, java_script_enabled=False) as page:
        pictures = page.locator(".chart img").all()
        assert len(pictures) == len(CHARTS)
        assert all(picture.bounding_box()["height"] > 80 for picture in pictures)
        expect(page.locator(".controls")).to_be_hidden()


def settle(page):
    """Wait until no chart is being drawn."""
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


@contextmanager
def redrawing(page):
    """The block must change the curve of delivered power."""
    settle(page)
    before = page.locator(DELIVERED).get_attribute("d")
    yield
    settle(page)
    assert page.locator(DELIVERED).get_attribute("d") != before
