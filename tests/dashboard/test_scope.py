"""The scrolling EEG and the first screen, in a real browser."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from devices.source import Channel, SourceInfo
from rtgamma.core.panels import MapPanel, TablePanel, in_reading_order
from rtgamma.core.result import Result
from rtgamma.core.rig import Rig
from rtgamma.live.analysis_process import LiveAnalysis
from rtgamma.live.messages import QualitySnapshot, ScopeChunk
from rtgamma.recording.read import read_recording
from tests.support.results import example_result
from tests.support.served import show_status

LAPTOP = {"width": 1366, "height": 768}
MARKER_COLOUR = (0x5F, 0xD0, 0xA8)
FILTERED = """async ([band, mains, sfreq, samples]) => {
  const { ScopeFilter } = await import("./static/scope-filter.js")
  const times = samples.map((_, i) => i / sfreq)
  return Array.from(new ScopeFilter(band, mains, sfreq).apply({ start: 0, times, samples }))
}"""


@pytest.fixture
def watch(serve, session, page, monkeypatch):
    """Opens the page on (n_channels, n) µV that have passed through the live analysis."""
    monkeypatch.setattr("rtgamma.live.analysis_process.QUALITY_EVERY_S", 0)

    def publish(report):
        if isinstance(report, ScopeChunk):
            session.feed.publish("scope", vars(report))
        elif isinstance(report, QualitySnapshot):
            session.feed.publish("quality", report.values)

    def watch(data, labels, sfreq):
        info = SourceInfo("amp", sfreq, tuple(map(Channel, labels)), electrodes="dry")
        analysis, step = LiveAnalysis(publish, info, Rig()), round(sfreq / 2)
        for start in range(0, data.shape[1], step):
            chunk = data[:, start : start + step]
            analysis.push(chunk, 1e5 + (start + np.arange(chunk.shape[1])) / sfreq)
        show_status(session, state="monitoring", device={"name": "amp", "channels": labels})
        page.set_viewport_size(LAPTOP)
        page.goto(serve().url)
        expect(page.locator("#counts")).to_contain_text("good")

    return watch


def picture_of(page):
    page.evaluate("new Promise((done) => setTimeout(() => requestAnimationFrame(done), 200))")
    return np.asarray(Image.open(io.BytesIO(page.locator("#scope").screenshot())))[..., :3].astype(
        int
    )


def inked_share(page):
    return (picture_of(page)[20:-20, 60:-70].max(axis=2) > 110).mean()


def expect_view(page, text):
    expect(page.get_by_role("img", name=f"Scrolling EEG: {text} between rows")).to_be_visible()


def test_real_dry_eeg_is_traces_and_only_without_the_notch_a_block(shared_data, watch, page):
    recording = read_recording(shared_data / "background_unicorn/p04_open.xdf", headset="unicorn")
    watch(np.asarray(recording.samples[:8, 15000:18000]), recording.info.labels[:8], 250.0)
    expect(page.get_by_label("Notch")).to_contain_text("Auto: 50 Hz")
    assert 0.01 < inked_share(page) < 0.1
    page.get_by_label("Scale").select_option("100")
    page.get_by_label("Notch").select_option("off")
    assert inked_share(page) > 0.4


@pytest.mark.parametrize(("mains_hz", "sfreq"), [(50, 250), (60, 256), (60, 125)])
def test_the_filter_takes_out_mains_and_harmonics_and_passes_gamma(serve, page, mains_hz, sfreq):
    def left_uv(hz, band):
        wave = 2e5 + 1000 * np.sin(2 * np.pi * hz * np.arange(4 * sfreq) / sfreq)
        shown = page.evaluate(FILTERED, [band, [mains_hz], sfreq, wave.tolist()])
        return np.sqrt(2) * np.std(shown[2 * sfreq :])

    page.goto(serve().url)
    for hz in np.arange(mains_hz + 0.05, sfreq / 2, mains_hz):  # the grid is never exact
        assert left_uv(hz, [0.1, 100]) < 2
    assert left_uv(40, [30, 90]) > 880 and left_uv(10, [30, 90]) < 15
    assert left_uv(10, [1, 40]) == pytest.approx(1000, rel=0.02)


def test_the_scale_follows_the_view_but_no_dead_lead_and_a_reload_keeps_it(watch, page):
    radians = 2 * np.pi * np.arange(5000) / 500
    noise = np.random.default_rng(0).normal(0, 1, (5, radians.size))
    data = noise * [[5], [5], [0], [0], [3000]]
    data[:2] += 60 * np.sin(10 * radians) + 500 * np.sin(60 * radians)
    data[3] = 187_500
    watch(data, ["O1", "O2", "Flat", "Railed", "Loose"], 500.0)
    expect_view(page, "8 s, with 500 µV")
    page.get_by_label("Ref.").select_option("Average")  # of O1 and O2, whose alpha is the same
    expect_view(page, "8 s, with 10 µV")
    page.get_by_label("Ref.").select_option("As recorded")
    page.get_by_label("Band").select_option("Gamma 30–90 Hz")
    expect_view(page, "2 s, with 20 µV")
    page.get_by_label("Span").select_option("4 s")
    page.reload()
    expect_view(page, "4 s, with 20 µV")
    page.evaluate("localStorage.setItem('rtgamma-eeg-view', '{\"band\": 7, \"span\": [')")
    page.reload()
    expect_view(page, "8 s, with 500 µV")


def test_a_spike_is_at_its_marker_and_a_gap_stays_open(serve, session, page):
    show_status(session, state="monitoring", device={"name": "amp"})
    for start in np.arange(1e6, 1e6 + 14, 0.25):  # longer than the tape, so that it loops
        times = start + np.arange(64) / 256
        samples = np.where(np.abs(times - (1e6 + 12)) < 0.01, 40, 0)[None]
        markers = [(start, "")] if start == 1e6 + 12 else []
        if not 1e6 + 8 <= start < 1e6 + 9:
            chunk = ScopeChunk(["Cz"], times, samples, 256.0, (50.0,), markers)
            session.feed.publish("scope", vars(chunk))
    page.goto(serve().url)
    page.get_by_label("Scale").select_option("100")
    expect_view(page, "8 s, with 100 µV")
    picture = picture_of(page)[:-20, 55:-65]
    (marker,) = np.flatnonzero(
        (np.abs(picture - MARKER_COLOUR).max(axis=2) < 12).mean(axis=0) > 0.5
    )
    is_trace = picture[..., 2] - picture[..., 0] > 30
    is_trace[:, marker] = False
    rows, columns = np.nonzero(is_trace)
    spike = columns[rows < 0.35 * len(picture)]
    assert spike.size and np.abs(spike - marker).max() < 5
    pixels_per_s = picture.shape[1] / 8
    assert marker / pixels_per_s == pytest.approx(6, abs=0.1)
    holes = np.diff(np.unique(columns)) / pixels_per_s
    assert holes[holes > 0.1].round().tolist() == [1]


def test_the_main_figure_is_on_a_laptops_first_screen_and_no_words_are_cut(serve, session, page):
    many = [
        f"{n}: " + "Something is amiss, and this is what to do about it. " * 3 for n in range(12)
    ]
    axes = ("Time (ms)", "Hz", "Energy", np.arange(3), np.arange(2), np.ones((2, 3)))
    panels = [
        TablePanel("Peaks", ["Peak"], [["absent"]] * 20),
        *[MapPanel("Another", *axes)] * 4,
        MapPanel("Gamma", *axes, leads=True),
    ]
    values = example_result(sentences=many, warnings=many, caveats=many[:2]).values
    show_status(session, state="running", device={"name": "amp"}, protocol="kanizsa", subject="P1")
    session.feed.publish("estimate", Result(values, in_reading_order(panels)))
    page.set_viewport_size(LAPTOP)
    page.goto(serve().url)
    expect(page.locator("figure", has_text="Gamma")).to_be_in_viewport(ratio=1)
    expect(page.locator("#warnings li").first).to_be_in_viewport(ratio=1)
    assert all(page.inner_text("main").count(text.strip()) >= 2 for text in many)
    cut = """[...document.querySelectorAll("main *")].filter((node) =>
        node.scrollHeight > node.clientHeight + 2 && node.textContent.includes("amiss") &&
        getComputedStyle(node).overflowY !== "visible").map((node) => node.id)"""
    assert page.evaluate(cut) == []
