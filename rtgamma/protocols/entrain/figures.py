"""The figures of an entrainment run."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from rtgamma.core.panels import Line, LinePanel, Panel, TablePanel
from rtgamma.protocols.entrain.blocks import POINT_S
from rtgamma.protocols.entrain.findings import Findings
from rtgamma.protocols.entrain.settings import SHAM

_EACH_POINT = f"Each point is about {POINT_S:g} s of one block, or a shorter block whole."
_SPREAD = (-0.25, 0.05)  # where a condition's blocks lie around its tick
_MEAN_AT = 0.2


def entrain_panels(findings: Findings) -> Iterator[Panel]:
    lockings = findings.lockings

    def over_time(key: str) -> list[Line]:
        return [
            Line(c.label, each.minutes, getattr(each, key), style=_style(each.minutes), colour=n)
            for n, (c, each) in enumerate(lockings.items())
        ]

    yield LinePanel(
        "Phase locking over time",
        "Time (min)",
        "Phase locking (0–1)",
        over_time("itc_over_time"),
        y_range=(0.0, 1.0),
        caption=f"{_EACH_POINT} Noise alone gives about 0.3 in 10 s, and 0.4 in 5 s.",
        leads=True,
    )
    yield LinePanel(
        "Amplitude over time",
        "Time (min)",
        "Amplitude (µV)",
        over_time("uv_over_time"),
        caption=f"{_EACH_POINT} Noise is part of each, so none is 0.",
        leads=True,
    )
    if len(lockings) > 1:
        yield _comparison(findings)
    rows = [
        [
            condition.label,
            each.n_blocks,
            each.n_segments,
            each.amplitude_uv,
            each.itc,
            None if condition.role == SHAM else findings.p_value(condition),
        ]
        for condition, each in lockings.items()
    ]
    columns = ["Condition", "Blocks", "Segments", "Amplitude (µV)", "Phase locking", "Corrected p"]
    yield TablePanel("Conditions", columns, rows)


def _style(x: np.ndarray) -> Literal["solid", "dots"]:
    return "solid" if x.size > 1 else "dots"  # a line through one point would not show


def _comparison(findings: Findings) -> LinePanel:
    colours = {condition: colour for colour, condition in enumerate(findings.lockings)}
    order = sorted(colours, key=lambda condition: (condition.role == SHAM, condition.hz))
    lines = []
    for at, condition in enumerate(order):
        each, colour = findings.lockings[condition], colours[condition]
        blocks = np.array([uv for uv, _ in each.rounds.values()])
        mean = np.array([each.amplitude_uv])
        error = (mean - each.error_uv, mean + each.error_uv)
        places = at + np.linspace(*_SPREAD, blocks.size)
        lines += [
            Line(condition.label, places, blocks, None, "dots", colour),
            Line("", np.array([at + _MEAN_AT]), mean, error, "dots", colour),
        ]
    return LinePanel(
        "The conditions compared",
        "",
        "Amplitude in phase (µV)",
        lines,
        caption="Dots are blocks, in their order, along their condition's mean phase, so noise can "
        "be negative. Beside them is the mean with its standard error. A sham is measured at its "
        "mean rate.",
        categories=[condition.label for condition in order],
    )
