"""Figures for a journal: their size, type, captions and scales, and the rounding of numbers."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from scipy import stats

from rtgamma.core.panels import Line, LinePanel, MapPanel, TablePanel, groups_panel, on_one_scale
from rtgamma.core.result import Result
from rtgamma.report.figures import draw
from rtgamma.report.numbers import cell_text, table_text
from rtgamma.report.paper import write_figures
from rtgamma.report.sheet import Size
from tests.support.cli import rtgamma_here
from tests.support.results import HOSTILE, example_panels, example_result

CHIRP = Path(__file__).parents[1] / "formats" / "1" / "chirp.xdf"
COLUMN = Size(85 / 25.4, 64 / 25.4, 8, for_print=True)
X = np.arange(3.0)


def test_each_format_has_the_width_asked_for_and_keeps_its_text(tmp_path):
    whole = example_result(HOSTILE, caveats=["Timing is poor."])
    result = Result(whole.values, whole.panels[1:2])
    options = {"folder": tmp_path, "kinds": ["svg", "pdf", "png"], "width_mm": 90}
    svg, pdf, png, captions = write_figures(result, "p", **options)
    root = ElementTree.parse(svg).getroot()
    assert float(root.get("width").removesuffix("pt")) == pytest.approx(90 / 25.4 * 72)
    assert {"Frequency (Hz)", "SIMULATED"} <= set(root.itertext())
    sizes = re.findall(r"font(?:-size)?: (?:\d00 )?([\d.]+)px", svg.read_text(encoding="utf-8"))
    assert 6 <= min(map(float, sizes)) <= 8
    width_pt = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf.read_bytes())[1]
    assert float(width_pt) == pytest.approx(90 / 25.4 * 72)
    assert b"/Type3" not in pdf.read_bytes() and b"/FontFile2" in pdf.read_bytes()
    with Image.open(png) as image:
        dpi = image.info["dpi"][0]
        assert dpi >= 300 and 25.4 * image.width / dpi == pytest.approx(90, abs=0.1)
    text = captions.read_text(encoding="utf-8")
    for said in (svg.stem, "SIMULATED", "96 of 100 trials", "Timing is poor.", "font lacks"):
        assert said in text


def test_the_command_writes_figures_and_overwrites_none(capsys, tmp_path):
    (tmp_path / "chirp_captions.txt").write_text("mine")
    options = ["--out", tmp_path, "--figures", tmp_path, "--figure-width", "double", "--json"]
    *figures, captions = rtgamma_here(capsys, "report", CHIRP, *options).json["figures"]
    assert (tmp_path / "chirp_captions.txt").read_text() == "mine"
    assert captions == str(tmp_path / "chirp-2_captions.txt")
    assert figures and all(name.endswith(".svg") for name in figures)
    refused = rtgamma_here(capsys, "report", CHIRP, "--figure-format", "pdf")
    assert refused.code == 2 and "need --figures" in refused.err


def test_a_result_with_nothing_to_draw_writes_nothing(tmp_path):
    result = Result({}, [LinePanel("Nothing detected", "x", "y", [])])
    assert write_figures(result, "p", folder=tmp_path, kinds=["svg"], width_mm=85) == []


@pytest.mark.parametrize(
    "panel",
    [
        *example_panels()[:3],
        MapPanel(
            "A long title " * 5, "x", "y", "A long label of colours (µV²·ms)", X, X, np.eye(3)
        ),
        LinePanel("t", "x", "y", [Line(f"condition {n}", X, -0.00123 * X) for n in range(9)]),
        groups_panel("t", "y", {"healthy controls": [1, 2], "first-episode patients": [2, 5]}),
    ],
    ids=lambda panel: panel.title[:14],
)
def test_no_text_leaves_a_column_wide_figure(panel):
    figure = draw(panel, simulated=True, size=COLUMN)
    box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer())
    assert min(box.x0, box.y0) >= 0 and box.x1 <= COLUMN.width_in and box.y1 <= COLUMN.height_in


def test_a_head_and_a_sphere_are_round():
    sphere = LinePanel("t", "x", "y", [Line("", np.cos(X), np.sin(X))], equal_axes=True)
    for panel in (sphere, example_panels()[2]):
        (axes, *_) = draw(panel, size=COLUMN).axes
        axes.apply_aspect()
        across, up = np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
        assert across == pytest.approx(up)


def test_only_panels_of_one_quantity_share_a_scale():
    lines = [
        LinePanel("t", "x", y, [Line("", X, k * X)]) for y, k in (("a", 1), ("a", -5), ("b", 1))
    ]
    maps = [MapPanel("t", "x", "y", "a", X, X, k * np.eye(3), True) for k in (1, -3, np.nan)]
    first, second, other, *scaled = on_one_scale([*lines, *maps])
    assert first.y_range == second.y_range and first.y_range[0] < -10 < 0 < 2 < first.y_range[1]
    assert other.y_range[0] > -1 and {each.value_range for each in scaled} == {(-3, 3)}


def test_groups_stand_apart_with_their_intervals():
    values = [3.0, 5.0, 10.0]
    panel = groups_panel("t", "y", {"a": [*values, np.nan], "b": [1.0], "c": []})
    dots, mean, single, _ = panel.lines
    assert panel.categories == ["a\n(n = 3)", "b\n(n = 1)", "c\n(n = 0)"]
    assert dots.x.max() < mean.x[0] < 0.5 < single.x[0] and single.band is None
    np.testing.assert_allclose(
        np.ravel(mean.band), stats.ttest_1samp(values, 0).confidence_interval()
    )


def test_a_tables_numbers_are_rounded_by_their_unit():
    columns = ["Measure", "n", "Mean", "Size (µV)", "F", "Corrected p"]
    rows = [
        ["Latency (ms)", 12, 351.678, -0.0342, 4.5678, 3e-9],
        ["Ratio", 9, 1.2345, 12.0, 1.0, 0.0496],
    ]
    assert table_text(TablePanel("t", columns, rows)) == [
        ["Latency (ms)", "12", "352", "-0.034", "4.57", "< 0.001"],
        ["Ratio", "9", "1.23", "12.0", "1", "0.0496"],
    ]
    assert table_text(TablePanel("IGF (Hz)", ["Pre", "p"], [[38.456, 0.0123]])) == [
        ["38.5", "0.012"]
    ]


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["", "(µV)", "(ms)"]))
def test_a_rounded_number_is_short_and_near_its_value(value, label):
    text = cell_text(value, label)
    assert len(text) <= 13 and not re.fullmatch(r"-0\.?0*", text)
    if abs(value) < 1e300:
        assert float(text) == pytest.approx(value, rel=0.051, abs=0.0051)
