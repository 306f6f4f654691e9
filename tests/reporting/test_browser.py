"""Every kind of report in a real browser."""

import shutil

import pandas as pd
import pytest

import mse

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


@pytest.mark.validation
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


@pytest.fixture
def explore(page, report):
    """Opens a report. At the end, nothing may have been fetched or logged."""
    faults, own = [], ("file:", "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    yield lambda name: page.goto(report(name).as_uri())
    assert faults == []


def saved(page, button, path):
    with page.expect_download() as download:
        button.press("Enter")
    download.value.save_as(path)
    return path


def test_a_limit_is_moved_and_the_best_rule_is_taken_away_and_run(page, explore, result, tmp_path):
    explore("assessed")
    page.select_option("#window", "")
    run = result("assessed")
    scores = run.overview().set_index("rule")
    picks = set()
    for limit in (100, 100 * scores.risk3.min() + 0.01):
        page.get_by_label("Risk in the worst year (%), at most", exact=True).fill(f"{limit:g}")
        remaining = scores[100 * scores.risk3 <= limit]
        picks.add(best := remaining.mean_catch.idxmax())
        assert page.text_content("#best") == f"{len(remaining)} of the 4 rules keep these limits. The best is {best}."
    assert len(picks) == 2
    file = saved(page, page.locator(".card button"), tmp_path / "rule.yaml")
    assert mse.run(file).overview().mean_catch.item() == scores.mean_catch[best]
    assert f"a TAC of {mse.advise(file).catch_options.tac[0]:,.0f} t" in page.text_content(".card")


def test_a_studys_confirmation_goes_with_its_own_rule_and_limits(page, explore, result, tmp_path):
    explore("study")
    assert page.text_content("#standing") == "This is the rule that the study confirmed."
    page.get_by_label("Chance of collapse (%), at most, slider").press("ArrowRight")
    assert "confirmed." not in page.text_content("#standing")
    page.click("#reset")
    page.get_by_label("Pick recommended").press("ArrowDown")
    assert "Rule 2 does not carry the study's confirmation" in page.text_content("#standing")
    again = mse.run(saved(page, page.locator(".card button"), tmp_path / "rule.yaml"))
    assert again.overview().mean_catch.min() == pytest.approx(result("study").pareto.mean_catch[1], rel=1e-12)
    page.get_by_label("Pin paper_f_0.4").press("Space")
    assert page.locator(".card b").all_text_contents() == ["Rule 2", "paper_f_0.4"]


def test_a_click_on_the_front_picks_that_rule(page, explore):
    explore("assessed")
    page.locator("#front").scroll_into_view_if_needed()
    page.wait_for_function("() => Bokeh.documents.length == 5 && Bokeh.documents.every(each => each.is_idle)")
    x, y, name = page.evaluate("""() => {
      const view = [...Bokeh.index].find(each => each.model.height == 320);
      const { x, y } = view.model.renderers[1].data_source.data;
      return [view.frame.x_scale.compute(x[0]), view.frame.y_scale.compute(y[0]), data.rules[onFront[0]].name];
    }""")
    assert page.text_content(".card b") != name
    page.locator("#front").click(position={"x": x, "y": y})
    page.locator(".card b").get_by_text(name, exact=True).wait_for(timeout=5000)


def test_the_window_and_the_model_are_switched(page, explore, result):
    explore("models")
    page.select_option("#model", label="arctic_cod")
    page.select_option("#window", "_short")
    catch = result("models").summary.query("model == 'arctic_cod' and statistic == 'mean_catch_short'").value.item()
    assert page.locator("#rules td.number").first.text_content().startswith(f"{float(f'{catch:.3g}'):,.0f}")
    assert page.locator("#matrix th").count() == 1 + 4


def test_a_users_text_stays_text_in_the_explorer_and_in_its_downloads(page, explore, awkward_names, tmp_path):
    explore("awkward")
    assert page.locator("#rules .name").all_text_contents() == awkward_names
    for number, button in enumerate((page.locator("#explorer .csv").first, page.locator(".csv").first)):
        table = pd.read_csv(saved(page, button, tmp_path / f"{number}.csv"))
        assert list(table.Rule) == [f"'{name}" if name[0] == "=" else name for name in awkward_names]
        assert pd.api.types.is_numeric_dtype(table["Mean catch (t a year)"] - table["Mean catch (t a year), lower"])


def test_the_first_releases_front_can_be_explored(page, explore, result):
    explore("first_release")
    study = result("first_release")
    assert page.locator("#rules tbody tr").count() == len(study.pareto) + len(study.baselines)
    assert "not run" not in page.text_content("#rules")


def test_the_page_reads_with_scripts_off(browser, report):
    with browser.new_page(java_script_enabled=False) as page:
        page.goto(report("study").as_uri())
        assert page.locator("#explorer").is_hidden()
        assert page.get_by_role("heading", name="The front").is_visible()
        assert not page.locator(".csv:visible").count()
