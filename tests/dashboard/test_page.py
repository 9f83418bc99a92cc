"""The page in a real browser, shown chosen payloads."""

import io
import threading

import numpy as np
from matplotlib import colormaps
from PIL import Image
from playwright.sync_api import expect

from rtgamma.core.montage import flat_positions
from rtgamma.core.panels import Line, LinePanel, MapPanel
from rtgamma.core.result import Result
from tests.support.browser import TABLET
from tests.support.results import HOSTILE, awkward_panels, example_result
from tests.support.served import show_status

DEVICE = {"spec": "lsl:amp", "name": "amp", "sfreq": 500.0, "channels": ["FCz", "Cz", HOSTILE]}
RUNNING = {"state": "running", "device": DEVICE, "protocol": "chirp", "subject": "P01"}


def quality(**troubles):
    good = {"status": "good", "reasons": [], "advice": "", "noise_uv": 1.5, "mains_uv": 2.0}
    timing = {"nominal_hz": 500.0, "true_hz": 500.21, "uncertainty_ms": 4.0, "verdict": "poor"}
    return {
        "channels": {label: good | troubles.get(label, {}) for label in DEVICE["channels"]},
        "positions": flat_positions(DEVICE["channels"]),
        "spectrum": {"hz": [1, 2, 3], "db": [3, 2, 1]},
        "timing": timing | {"lost_samples": 24, "n_gaps": 2},
        "mains_hz": 60.0,
        "noise_floor_uv": None,
        "blinks_per_min": 12,
        "battery_percent": 15,
        "impedance_kohm": {"FCz": 80.0, "Cz": 5.0},
    }


def show(session, page, panels, stamp, **values):
    values = example_result(computed_at=stamp, **values).values
    session.feed.publish("estimate", Result(values, panels))
    expect(page.locator("#panels")).to_have_attribute("data-computed-at", str(stamp))


def pixels(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB")).astype(int)


def where(picture, colour):
    """The rows and columns of the pixels of this colour, as shares of the picture."""
    return (np.argwhere(np.abs(picture - colour).max(axis=2) < 12) / picture.shape[:2]).T


def test_quality_says_what_is_wrong_and_users_text_stays_text(serve, session, page):
    show_status(session, **RUNNING | {"subject": HOSTILE, "warnings": [HOSTILE]})
    mains = {"status": "bad", "reasons": ["mains"], "advice": "strong mains, reseat it"}
    session.feed.publish("quality", quality(FCz=mains))
    session.feed.publish("estimate", example_result(HOSTILE, caveats=[HOSTILE]))
    page.goto(serve().url)
    expect(page.locator("#advice")).to_have_text("FCz: strong mains, reseat it")
    expect(page.locator("#head").get_by_role("button", name="FCz: bad")).to_be_visible()
    for fact in ("poor", "500.21 Hz", "24 in 2 gaps", "60 Hz", "15 %", "80 kΩ at FCz"):
        expect(page.locator("#facts")).to_contain_text(fact)
    for part in (
        "#about",
        "#warnings",
        "#caveats",
        "#sentences",
        "#unplaced",
        "table",
        "#panels .key >> nth=1",
    ):
        expect(page.locator(part)).to_contain_text(HOSTILE)
    expect(page.locator("#origin")).to_have_text("SIMULATED")
    assert page.locator("img").count() == 0 and page.evaluate("window.pwned") is None

    show_status(session, alarm="No data from the device.")
    expect(page.get_by_role("alert")).to_have_text("No data from the device.")
    page.set_viewport_size(TABLET)
    page.wait_for_function(f"() => document.documentElement.scrollWidth === {TABLET['width']}")


def test_a_map_is_redrawn_in_place_with_its_peak_where_the_data_have_it(serve, session, page):
    show_status(session, **RUNNING)
    page.goto(serve().url)
    yellow = np.array(colormaps["viridis"](1.0)[:3]) * 255
    plots, centres = [], []
    for stamp, cell in enumerate([(0, 0), (1, 2)]):
        values = np.zeros((2, 3))
        values[cell] = 1
        panel = MapPanel("Map", "Time (ms)", "Hz", "PLI", np.arange(3), np.arange(2), values)
        show(session, page, [panel], stamp)
        page.wait_for_function("() => Bokeh.index.roots.every((view) => view.is_idle)")
        centres.append(where(pixels(page.locator("#panels .plot")), yellow).mean(axis=1))
        plots.append(page.evaluate("Bokeh.index.roots.map((view) => view.model.id)"))
    (early_row, early_column), (late_row, late_column) = centres
    assert early_row > 0.5 > late_row and early_column < 0.4 and late_column > 0.7
    assert plots[0] == plots[1]


def test_panels_may_be_empty_and_change_kind_and_number(serve, session, page):
    show_status(session, **RUNNING)
    page.set_viewport_size({"width": 1440, "height": 2000})
    page.goto(serve().url)
    for stamp, panels in enumerate([awkward_panels(), example_result().panels, []]):
        show(session, page, panels, stamp)
        expect(page.locator("figcaption")).to_have_text([panel.title for panel in panels])
    page.wait_for_function("() => Bokeh.index.roots.length === 0 && !Bokeh.documents.length")


def test_conditions_side_by_side_are_named_on_the_axis(serve, session, page):
    show_status(session, **RUNNING)
    page.goto(serve().url)
    means = np.array([1.0, 2.0])
    line = Line("", np.arange(2.0), means, (means - 0.5, means + 0.5), "dots")
    show(session, page, [LinePanel("Rates", "", "µV", [line], categories=["40 Hz", HOSTILE])], 0)
    axis = "Bokeh.index.roots[0].model.xaxes[0]"
    assert page.evaluate(f"{axis}.ticker.ticks") == [0, 1]
    names = page.evaluate(f"[...{axis}.major_label_overrides.values()].map((name) => name.text)")
    assert names == ["40 Hz", HOSTILE]


def test_a_count_is_passed_on_and_a_refusal_is_shown(serve, session, page, monkeypatch):
    replies = []
    monkeypatch.setattr(session, "reply", replies.append)
    show_status(session, **RUNNING, prompt={"text": "How many?", "wants_number": True})
    page.goto(serve().url)
    page.get_by_label("Reported count").fill("41")
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_label("Reported count")).to_have_value("")
    assert replies == [41]
    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("alert")).to_contain_text("No run is in progress")


def test_a_page_that_hears_nothing_says_so_and_recovers(serve, session, page, monkeypatch):
    show_status(session, **RUNNING)
    page.goto(serve().url)
    expect(page.locator("#state")).to_have_text("Recording")
    released, wait = threading.Event(), session.feed.wait
    monkeypatch.setattr(session.feed, "wait", lambda *args: released.wait(120) and wait(*args))
    expect(page.locator("#link")).to_contain_text("out of date")
    expect(page.locator("#stop")).to_be_hidden()
    released.set()
    expect(page.locator("#state")).to_have_text("Recording")
