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
    (folder / "stages.csv").write_text("stage,discount_factor\n1,1\n2,0.5\n")
    plan = pd.DataFrame({"stage": [2], "corridor": [2], "added": [1]})
    tep.study_plan(tep.load_system(folder), plan, "multistage_sc_resched").write(folder / "study")
    return folder / "study"


def test_the_page_holds_its_tables_and_no_markup_of_the_users(folder):
    text = (folder / "study.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'<script id="data" type="application/json">(.*?)</script>', text)[1])
    assert HOSTILE in data["network"]["buses"]["name"] and "<img src=x" not in text
    assert not re.search(r"<(script|link)[^>]* (src|href)=", text.partition("<script id")[0])
    for table in data["tables"]:
        assert len(pd.read_csv(folder / f"{table['name']}.csv")) == len(table["rows"]) > 0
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
        page.evaluate("view.shown.then(() => true)")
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
def test_it_opens_on_a_failing_state_and_follows_the_choices(page):
    assert "fails in 2 of 8" in page.inner_text("#verdict") and "Sheds 40.0 MW" in page.inner_text(
        "#state-summary"
    )
    page.select_option("#period", label="stage 1")
    page.select_option("#outage", label=f"outage of north-{HOSTILE}")
    assert page.inner_text("#state-summary").startswith("Most loaded: north-/* data */ (row 1), 70.0%")
    page.select_option("#period", label="stage 2")
    assert "Sheds" in page.inner_text("#state-summary") and "1 existing, 1 new" in page.evaluate(
        "view.lines.data.circuits"
    )


@pytest.mark.browser
def test_hover_and_zoom(page):
    page.mouse.move(*screen_point(page, 0, -1))
    page.get_by_text("100.0 MW", exact=True).first.wait_for()
    assert HOSTILE in page.locator(".bk-tooltip-content").last.inner_text()
    width = "view.xRange.end - view.xRange.start"
    whole = page.evaluate(width)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -400)
    page.wait_for_function(f"() => {width} < {0.9 * whole}")
    page.keyboard.up("Control")
    page.click("#whole")
    assert page.evaluate(width) == pytest.approx(whole)
    page.click("#reasons tbody tr")
    assert page.evaluate(width) != pytest.approx(whole)


@pytest.mark.browser
def test_tables_sort_and_filter(page):
    def flows_mw():
        at = page.locator("#flows th").all_inner_texts().index("flow, MW") + 1
        return [float(text) for text in page.locator(f"#flows td:nth-child({at})").all_inner_texts()]

    page.click("#flows th:has-text('flow, MW') button")
    assert flows_mw() == sorted(flows_mw(), reverse=True) != sorted(flows_mw())
    page.click("#flows th:has-text('flow, MW') button")
    assert flows_mw() == sorted(flows_mw())
    page.fill("#dispatch input", "nowhere")
    assert page.locator("#dispatch tbody tr").count() == 0
    assert HOSTILE in page.inner_text("#flows tbody")
