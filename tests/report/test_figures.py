from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg

from rtgamma.core.panels import MapPanel, TablePanel
from rtgamma.report import scalp
from rtgamma.report.figures import as_svg, draw
from tests.support.results import awkward_panels, example_panels


def colour_at(figure, x, y):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    column, row = figure.axes[0].transData.transform((x, y)).astype(int)
    return np.asarray(canvas.buffer_rgba())[-row, column] / 255


def test_a_map_has_each_value_at_its_place_and_zero_in_the_middle():
    values = np.array([[0.0, 0.0, 0.0], [-1.0, 0.0, 4.0]])
    panel = MapPanel("t", "x", "y", "v", np.array([0, 10, 20]), np.array([30, 60]), values, True)
    for x, y, share in [(20, 60, 1.0), (0, 60, 0.375), (20, 30, 0.5)]:
        expected = colormaps["RdBu_r"](share)
        np.testing.assert_allclose(colour_at(draw(panel), x, y), expected, atol=0.02)


def test_a_scalp_map_has_the_front_up():
    figure = draw(example_panels()[2])  # positive at the front
    (front_red, _, front_blue, _), (back_red, _, back_blue, _) = (
        colour_at(figure, -0.15, y) for y in (0.7, -0.65)
    )
    assert front_red > front_blue and back_red < back_blue


def test_the_scalp_field_follows_the_electrodes_and_stays_near_them():
    xy = np.random.default_rng(0).uniform([-0.6, -0.8], [0.6, -0.2], (16, 2))
    values = np.sin(3 * xy[:, 0]) + xy[:, 1]
    field = scalp.scalp_field(xy, values)
    columns, rows = ((xy + scalp.EXTENT) / (2 * scalp.EXTENT) * scalp.GRID).astype(int).T
    np.testing.assert_allclose(field[rows, columns], values, atol=0.06)
    assert np.isnan(field[2 * scalp.GRID // 3 :]).all()
    assert scalp.scalp_field(xy[:4], values[:4]) is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "panel", [p for p in awkward_panels() if not isinstance(p, TablePanel)], ids=lambda p: p.title
)
def test_empty_and_degenerate_panels_are_drawn(panel):
    assert panel.title in "".join(ElementTree.fromstring(as_svg(draw(panel))).itertext())


def test_electrodes_that_share_a_site_or_a_line_break_no_scalp_map():
    angles = np.linspace(0, 2 * np.pi, 10)  # the last is the first again
    ring = 0.5 * np.column_stack([np.cos(angles), np.sin(angles)]).round(9)
    assert np.nanmax(scalp.scalp_field(ring, ring[:, 0])) == 0.5
    assert scalp.scalp_field(ring * [1, 0], ring[:, 0]) is None
