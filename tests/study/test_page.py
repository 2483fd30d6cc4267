"""study.html. The tests that need a browser are run by `make browser-check`."""

import json
import re

import pandas as pd
import pytest
from browser import chromium

import tep_runner as tep

HOSTILE = '</script><img src=x onerror="window.ran=1">'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two stages on a map, and a plan whose second stage fails if the long corridor is lost."""
    folder = tmp_path_factory.mktemp("study")
    places = {"north": (1, 0), "/* data */": (0, 1), HOSTILE: (-1, 0)}
    buses = [
        (name, stage, mw * stage, 300 * (mw == 0), *places[name])
        for stage in (1, 2)
        for name, mw in zip(places, (0, 20, 50), strict=True)
    ]
    pd.DataFrame(buses, columns=["bus", "stage", "load_mw", "capacity_mw", "latitude", "longitude"]).to_csv(
        folder / "buses.csv", index=False
    )
    names = list(places)
    rows = [(names[one], names[other], 0.1, 1, 100, 5, 2) for one, other in ((0, 1), (1, 2), (0, 2))]
    columns = ["from_bus", "to_bus", "reactance_pu", "existing", "rating_mw", "cost", "max_new"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "corridors.csv", index=False)
    (folder / "stages.csv").write_text("stage,year,discount_factor\n1,2030,1\n2,2035,0.5\n")
    plan = pd.DataFrame({"stage": [2], "corridor": [2], "added": [1]})
    tep.study_plan(tep.load_system(folder), plan, "multistage_sc_resched").write(folder / "study")
    return folder / "study"


def test_the_page_holds_its_tables_and_no_markup_of_the_users(folder):
    text = (folder / "study.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'<script id="data" type="application/json">(.*?)</script>', text)[1])
    assert HOSTILE in data["network"]["buses"]["name"] and "<img src=x" not in text
    assert not re.search(r"<(script|link)[^>]* (src|href)=", text.partition("<script id")[0])
    for table in data["tables"]:
        assert len(pd.read_csv(folder / f"{table['name']}.csv")) == len(table["rows"])
    assert "fails in 2 of 8" in data["verdict"]


@pytest.fixture
def page(folder):
    with chromium() as browser:
        page, faults, requests = (
            browser.new_page(offline=True, viewport={"width": 1280, "height": 1100}),
            [],
            [],
        )
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
        page.goto((folder / "study.html").as_uri())
        page.evaluate("Promise.all(Object.values(maps).map((each) => each.view.shown)).then(() => true)")
        page.evaluate("window.view = maps.after.view; 0")
        yield page
        assert page.evaluate("window.ran") is None
    assert not faults and len(requests) == 1


def screen_point(page, x, y):
    return page.evaluate(
        """async ([x, y]) => {
            const plot = await view.shown, box = plot.el.getBoundingClientRect();
            return [box.left + plot.frame.x_scale.compute(x), box.top + plot.frame.y_scale.compute(y)];
        }""",
        [x, y],
    )


@pytest.mark.browser
def test_it_opens_on_the_worst_state_and_follows_the_choices(page):
    summary = page.locator("#after .summary")
    assert "fails in 2 of 8" in page.inner_text("#verdict") and "Outages were checked" in page.inner_text(
        "#basis"
    )
    assert "140.0% of 100.0 MW. Operators must then shed 40.0 MW" in summary.inner_text()
    page.select_option("#after .flows", label="after redispatch and shedding")
    assert "100.0% of 100.0 MW. These flows are after shedding 40.0 MW" in summary.inner_text()
    page.select_option("#after .period", label="2030")
    page.select_option("#after .outage", label=f"outage of north-{HOSTILE}")
    assert summary.inner_text().startswith("Most loaded: north-/* data */ (row 1), 70.0%")
    page.select_option("#after .period", label="2035")
    assert "shedding" in summary.inner_text() and "1 existing, 1 new" in page.evaluate(
        "view.lines.data.circuits"
    )
    assert (
        page.evaluate("view.names.data.text.filter((_, at) => view.names.data.style[at] === 'bold').length")
        >= 2
    )


@pytest.mark.browser
def test_the_parts_are_in_order_and_an_overload_leads_to_its_state(page):
    parts = [
        "1. The need",
        "2. The plan",
        "3. Its benefits",
        "4. What remains",
        "5. The assumptions",
        "Appendix",
    ]
    assert page.locator("h2").all_inner_texts() == parts
    page.select_option("#before .period", label="2030")
    page.click("#need tbody tr:has-text('north-/* data */')")
    chosen = [page.inner_text(f"#before .{each} option:checked") for each in ("period", "outage")]
    assert chosen[0] == "2035" and chosen[1].startswith("outage of north-/* data */")
    page.click("#basis a")
    assert "2035 by 0.5" in page.inner_text("#assumptions")


@pytest.mark.browser
def test_print_has_a_picture_of_each_map_and_no_controls(page):
    assert page.pdf().count(b"/Subtype /Image") >= 2
    page.emulate_media(media="print")
    assert page.locator("#after .caption").is_visible() and not page.locator("#after .outage").is_visible()


@pytest.mark.browser
def test_long_lists_of_overloads_open_with_each_corridor_s_worst(tmp_path):
    found = tep.study_plan(tep.load_system("ieee24"), None, "static_sc")
    found.write(tmp_path)
    with chromium() as browser:
        (page := browser.new_page(offline=True)).goto((tmp_path / "study.html").as_uri())
        assert page.locator("#need tbody tr").count() == found.need.corridor.nunique()
        page.uncheck("#need input[type=checkbox]")
        assert page.locator("#need tbody tr").count() == min(len(found.need), 200)
        page.fill("#need input[type=search]", "nowhere")
        assert page.locator("#need tbody tr").count() == 0


@pytest.mark.browser
def test_hover_and_zoom(page):
    page.locator("#after .network").scroll_into_view_if_needed()
    page.mouse.move(*screen_point(page, 0, -1))
    page.get_by_text("100.0 MW", exact=True).first.wait_for()
    assert HOSTILE in page.locator(".bk-tooltip-content").last.inner_text()
    width = "view.xRange.end - view.xRange.start"
    whole = page.evaluate(width)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -400)
    page.wait_for_function(f"() => {width} < {0.9 * whole}")
    page.keyboard.up("Control")
    page.click("#after .whole")
    assert page.evaluate(width) == pytest.approx(whole)
    page.click("#reasons tbody tr")
    assert page.evaluate(width) != pytest.approx(whole)


@pytest.mark.browser
def test_tables_sort(page):
    def flows_mw():
        at = page.locator("#flows th").all_inner_texts().index("flow (MW)") + 1
        return [float(text) for text in page.locator(f"#flows td:nth-child({at})").all_inner_texts()]

    page.click("#flows th:has-text('flow (MW)') button")
    assert flows_mw() == sorted(flows_mw(), reverse=True) != sorted(flows_mw())
    page.click("#flows th:has-text('flow (MW)') button")
    assert flows_mw() == sorted(flows_mw())
    assert HOSTILE in page.inner_text("#flows tbody")
