"""Drawings of what to do with one's hands."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, Ellipse, Polygon
from PIL import Image

from scripts.pictures.plots import as_image

INK, BLUE, GREY, RED = "#1c2430", "#0b6fb8", "#8a94a0", "#b3261e"
WIRINGS = {
    "Sound, by loopback": ("Sound output", "Cable, or earphone\non a microphone", "Sound input"),
    "Sound, by a sensor": (
        "Sound output",
        "Attenuator or\naudio sensor",
        "Spare input of\nthe amplifier",
    ),
    "Screen, by a sensor": (
        "Top left corner\nof the screen",
        "Light sensor,\ntaped on",
        "Spare input of\nthe amplifier",
    ),
}
# Shares of the way from nasion to inion in the 10-20 system.
MIDLINE = {"Fz": 0.3, "FCz": 0.4, "Cz": 0.5, "Pz": 0.7, "Oz": 0.9}
# Seen from above, with the head's edge at radius 1.
FROM_ABOVE = {"FC3": (-0.38, 0.22), "FCz": (0, 0.2), "FC4": (0.38, 0.22), "Cz": (0, 0)}
SCREENED = ("FC3", "FCz", "FC4")


def wiring() -> Image.Image:
    figure = Figure(figsize=(9.5, 3.4))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.25, 2.5), ylim=(3.1, -0.5))
    axes.set_axis_off()
    box = {"boxstyle": "round,pad=0.6", "facecolor": "#eaf3fa", "edgecolor": BLUE}
    for row, (title, parts) in enumerate(WIRINGS.items()):
        axes.text(-1.2, row, title, va="center", size=12, weight="bold", color=INK)
        boxes = [
            axes.text(column, row, part, ha="center", va="center", size=11, bbox=box)
            for column, part in enumerate(parts)
        ]
        for start, end in pairwise(boxes):
            arrow = {"arrowstyle": "-|>", "color": INK, "shrinkA": 10, "shrinkB": 10}
            axes.annotate("", (0, 0.5), (1, 0.5), xycoords=end, textcoords=start, arrowprops=arrow)
    warning = "Never wire a sound card to an amplifier that someone is wearing."
    axes.text(0.625, 2.8, warning, ha="center", va="center", size=12, weight="bold", color=RED)
    return as_image(figure)


def headset() -> Image.Image:
    figure = Figure(figsize=(9.5, 4.2), layout="constrained")
    side, above = figure.subplots(1, 2)
    for axes, title in ((side, "From the left"), (above, "From above")):
        axes.set(xlim=(-1.75, 1.75), ylim=(-1.3, 1.45), aspect="equal", title=title)
        axes.set_axis_off()
        axes.add_patch(Circle((0, 0), 1, facecolor="white", edgecolor=INK, zorder=2))
    _draw_side(side)
    _draw_above(above)
    return as_image(figure)


def _draw_side(axes: Axes) -> None:
    axes.add_patch(Polygon([(-1, 0), (-1.2, -0.42), (-0.85, -0.45)], fill=False, color=INK))
    axes.add_patch(Circle((-0.75, -0.1), 0.035, color=INK, zorder=3))
    axes.add_patch(Ellipse((0.05, -0.2), 0.2, 0.36, fill=False, color=INK, zorder=3))
    axes.add_patch(Arc((0, 0), 2, 2, theta2=180, color="#e0a100", linewidth=4, zorder=3))
    for label, share in MIDLINE.items():
        point = np.array([-np.cos(np.pi * share), np.sin(np.pi * share)])
        axes.add_patch(Circle(tuple(point), 0.055, color=_colour(label), zorder=4))
        x, y = 1.23 * point
        axes.text(x, y, f"{label}\n{share:.0%}", ha="center", va="center")
    axes.text(-1.06, 0.05, "Nasion\n0%", ha="right", va="center")
    axes.text(1.06, -0.08, "Inion\n100%", ha="left", va="center")


def _draw_above(axes: Axes) -> None:
    axes.add_patch(Polygon([(-0.13, 0.98), (0, 1.2), (0.13, 0.98)], fill=False, color=INK))
    for x, side in ((-1, "Left"), (1, "Right")):
        axes.add_patch(Ellipse((x, 0), 0.2, 0.4, fill=False, color=INK))
        axes.text(1.35 * x, 0, side, ha="center", va="center")
    axes.plot([-1, 1, np.nan, 0, 0], [0, 0, np.nan, -1, 1], ":", color=GREY, zorder=3)
    for label, point in FROM_ABOVE.items():
        axes.add_patch(Circle(point, 0.095, color=_colour(label), zorder=4))
        axes.text(*point, label, ha="center", va="center", size=8, color="white", zorder=5)
    axes.text(0, -1.2, "Blue: the electrodes of a dry screening", ha="center", color=BLUE)


def _colour(label: str) -> str:
    return BLUE if label in SCREENED else "#5b6572"
