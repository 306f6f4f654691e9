"""Every kind of report in a real browser."""

import shutil

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")

# Both scripts return a list of what is wrong.
OVERLAPS = """
const overlaps = elements => {
  const boxes = elements.map(element => element.getBoundingClientRect());
  const shared = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]) > 2.5;
  return boxes.flatMap((a, i) => boxes.slice(0, i).flatMap((b, j) =>
    shared(a, b, "left", "right") && shared(a, b, "top", "bottom")
      ? [`overlap: ${elements[i].textContent} | ${elements[j].textContent}`] : []));
};"""
PAGE_FAULTS = f"""printed => {{ {OVERLAPS}
  const all = selector => [...document.querySelectorAll(selector)];
  const whole = `html, h1, h2, p, li, pre, figcaption, th, td${{printed ? ", .table" : ""}}`;
  return [
    ...overlaps(all("h1, h2, p, li, pre, figcaption, img, .table, dt, dd")),
    ...all(whole).filter(each => each.scrollWidth > each.clientWidth + 1).map(each => `clipped: ${{each.tagName}}`),
    ...all("img").filter(image => !image.naturalWidth).map(image => `broken: ${{image.alt}}`),
  ];
}}"""
FIGURE_FAULTS = f"""source => {{ {OVERLAPS}
  document.body.innerHTML = source.slice(source.indexOf("<svg"));
  const frame = document.querySelector("svg").getBoundingClientRect(), texts = [...document.querySelectorAll("text")];
  const outside = box => Math.max(frame.left - box.left, box.right - frame.right, frame.top - box.top,
                                  box.bottom - frame.bottom) > 2;
  const clipped = texts.filter(text => outside(text.getBoundingClientRect()));
  return [...overlaps(texts), ...clipped.map(text => `clipped: ${{text.textContent}}`)];
}}"""


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    with browser.new_page() as page:
        yield page


def test_nothing_overlaps_is_clipped_or_is_fetched(page, every_report):
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))  # a request that the page's policy blocked
    page.on("pageerror", errors.append)
    page.goto(every_report.as_uri())
    for media, width in (("screen", 1280), ("screen", 360), ("print", 688)):  # A4, less the margins
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(PAGE_FAULTS, media == "print") == [], (media, width)
    assert [url for url in requests if not url.startswith("data:")] == [every_report.as_uri()]
    assert errors == []
    for figure in every_report.parent.glob("figures/*.svg"):
        assert page.evaluate(FIGURE_FAULTS, figure.read_text("utf-8")) == [], figure.name


def test_tables_sort(page, report, result):
    page.goto(report("strategies").as_uri())
    table = page.locator("table").first
    rising = list(result("strategies").overview().sort_values("mean_ssb").rule)  # "71,000" comes before "116,000"
    for expected in (rising, rising[::-1]):
        table.get_by_role("button", name="Mean spawning biomass").click()
        assert table.locator("td:first-child").all_text_contents() == expected
