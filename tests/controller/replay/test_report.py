"""The HTML report, in a real browser."""

import json

import numpy as np
import pytest

from tests.support.manifests import queuescaler, write_manifest
from tests.support.parts import require
from tests.support.traces import START, table

pytestmark = pytest.mark.real

HOSTILE = "</script><img src=x onerror=alert(1)>{{7*7}}"
FILE_NAME = "<img src=x onerror=alert(2)>.csv"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    times = START.timestamp() + np.random.default_rng(0).triangular(0, 2400, 3600, 1500)
    (folder / FILE_NAME).write_text(
        table(("time", "queue", HOSTILE), zip(times, ["a", "b"] * 750, times % 7, strict=True))
    )
    maintenance = {"windows": [{"schedule": "0 13 * * *", "duration": "30m"}]}
    queues = [{"name": "a", "weight": 3}, {"name": "b"}]
    manifest = write_manifest(folder, queues=queues, objective={"wait": "30s"}, maintenance=maintenance)
    done = queuescaler("replay", folder / FILE_NAME, "-f", manifest, "--json", "--html", folder / "report.html")
    assert done.returncode == 0, done.stderr
    return folder / "report.html", json.loads(done.stdout)


@pytest.fixture(scope="module")
def browser():
    program = require("chromium")
    from scripts.screenshot_report import chromium

    with chromium(program) as started:
        yield started


@pytest.fixture
def page(browser, report):
    """The drawn page, offline and far from UTC. It must load nothing, raise nothing and open no dialog."""
    context = browser.new_context(offline=True, timezone_id="Asia/Tokyo", viewport={"width": 1200, "height": 1600})
    context.set_default_timeout(120_000)
    page, troubles = context.new_page(), []
    page.on("request", lambda request: request.url == report[0].as_uri() or troubles.append(request.url))
    page.on("console", lambda message: message.type != "error" or troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.goto(report[0].as_uri())
    page.wait_for_selector("body[data-drawn]")
    yield page
    context.close()
    assert troubles == []


def chart(page, name, expression):
    return page.evaluate(f"(chart => {expression})(document.getElementById('{name}'))")


def test_the_verdict_comes_first_and_the_charts_show_the_figures_of_the_json(page, report):
    results = report[1]["results"]
    assert report[1]["verdict"]["message"].startswith(page.inner_text("main > :first-child h1"))
    assert "a model of KEDA" in page.inner_text("#verdict")
    hours = chart(page, "curves", "chart.data.filter(trace => trace.meta).flatMap(trace => trace.y)")
    assert hours == [point["replicaHours"] for point in report[1]["tradeOff"]]
    parts = chart(page, "parts", "chart.data.map(trace => trace.x)")
    assert np.sum(parts, axis=0) == pytest.approx([result["cost"] for result in results])
    assert page.locator("#waits .scatterlayer path.js-line").count() == len(results)
    assert page.locator("#queues tbody tr").count() == 2 * len(results)
    assert "Window that closes 2025-03-14 13:30:00 UTC" in page.inner_text("#maintenance")
    for name in ("Scale out at", "Scale in at", "On vacation"):
        assert chart(page, "timelines", f"chart.data.find(trace => trace.name === '{name}').y.some(y => y > 0)")


def test_a_click_on_a_point_of_the_trade_off_shows_its_lines_of_manifest(page, report):
    assert not page.locator("details.queuescaler pre").first.is_visible()
    point = page.locator("#curves .scatterlayer .trace").first.locator(".point").first
    point.scroll_into_view_if_needed()
    point.hover(force=True)
    page.wait_for_selector("#curves .hovertext")
    point.click(force=True)
    assert page.inner_text("details.queuescaler[open] pre") == report[1]["tradeOff"][0]["manifest"]


def test_dragging_zooms_the_timelines_and_the_button_undoes_it(page):
    whole = chart(page, "timelines", "chart.layout.xaxis.range")
    assert whole[0].startswith("2025-03-14 12:5")
    area = page.locator("#timelines .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + 20, box["y"] + 30)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + 30, steps=4)
    page.mouse.up()
    page.wait_for_function("() => document.getElementById('timelines').layout.yaxis2.autorange === false")
    start, end = chart(page, "timelines", "chart.layout.xaxis.range")
    assert whole[0] < start < end < "2025-03-14 13:10"
    page.click("#whole")
    page.wait_for_function("end => document.getElementById('timelines').layout.xaxis.range[1] === end", arg=whole[1])


def test_a_scenario_can_be_added_to_the_timelines(page):
    shown = "chart.data.filter(trace => trace.name === 'Best fixed fleet' && trace.visible).length"
    assert chart(page, "timelines", shown) == 0
    page.get_by_label("Best fixed fleet").check()
    assert chart(page, "timelines", shown) == 2


def test_names_from_the_trace_stay_text(page):
    assert HOSTILE in page.inner_text("#notes")
    assert FILE_NAME in page.inner_text("#verdict")
    assert page.locator("img").count() == 0


def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.reload()
    page.wait_for_selector("body[data-drawn]")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#timelines .nsewdrag").first.bounding_box()["width"] > 240
