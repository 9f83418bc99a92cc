"""Pictures drawn from the product's own results and stimuli."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import rtgamma
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from rtgamma.report.figures import draw as draw_panel
from stimuli.raster import Canvas, draw
from stimuli.schedule import Trial

RESPONDER = "sim:dry3,igf=38,strength=2,seed=1"
NON_RESPONDER = "sim:dry3,igf=none,seed=1"
SAMPLERATE = 48_000
# The middle of a screen 80 cm away, about 5° across.
CANVAS = Canvas(320, 240, 44.0, 80.0, 2.2)


def as_image(figure: Figure, dpi: int = 100) -> Image.Image:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=dpi)
    return Image.open(content)


def simulated_chirp_result(device: str) -> rtgamma.Result:
    path = Path("P01.xdf")
    path.unlink(missing_ok=True)
    simulate(load_protocol("chirp"), device, path, subject="P01")
    return rtgamma.analyze(path)


def response() -> Image.Image:
    """The report's first two figures, for a participant who responds and one who does not."""
    figure = Figure(figsize=(11, 7.6))
    columns = figure.subplots(2, 2).T
    figure.subplots_adjust(0, 0, 1, 0.94, 0.02, 0)
    for column, device in zip(columns, (RESPONDER, NON_RESPONDER), strict=True):
        result = simulated_chirp_result(device)
        column[0].set_title(result["headline"], size=17, weight="bold")
        for axes, panel in zip(column, result.panels, strict=False):
            axes.imshow(as_image(draw_panel(panel, simulated=True), 150))
            axes.set_axis_off()
    return as_image(figure)


def stimuli() -> Image.Image:
    sounds = {
        "chirp: 60 → 30 → 60 clicks a second": _stimulus("chirp"),
        "assr: 40 clicks a second": _stimulus("assr"),
        "oddball: a standard tone": _stimulus("oddball", "standard"),
    }
    pictures = {
        "checkerboard": _stimulus("checkerboard"),
        **{
            f"kanizsa: {name}": _stimulus("kanizsa", name)
            for name in ("illusory", "real", "no_triangle", "target")
        },
        "flash": _stimulus("flash"),
    }
    figure = Figure(figsize=(11, 3.5), layout="constrained")
    grid = figure.add_gridspec(2)
    above, below = (figure.add_subfigure(half) for half in (grid[0], grid[1]))
    row = above.subplots(1, len(sounds), width_ratios=(2, 1, 1))
    for axes, (title, sound) in zip(row, sounds.items(), strict=True):
        wave = sound.render(SAMPLERATE)
        axes.plot(1000 * np.arange(len(wave)) / SAMPLERATE, wave, linewidth=0.6)
        axes.set(title=title, xlabel="Time (ms)", yticks=[])
        axes.spines[["left", "top", "right"]].set_visible(False)
    row[1].set_xlim(-10, 500)  # of its 3 s
    row = below.subplots(1, len(pictures))
    for axes, (title, picture) in zip(row, pictures.items(), strict=True):
        axes.imshow(draw(picture, CANVAS))
        axes.set_title(title, size=11)
        axes.set_axis_off()
    return as_image(figure)


def _stimulus(protocol: str, condition: str | None = None) -> Any:
    trials = (step for step in load_protocol(protocol).steps(0) if isinstance(step, Trial))
    return next(trial.stimulus for trial in trials if condition in (None, trial.name))
