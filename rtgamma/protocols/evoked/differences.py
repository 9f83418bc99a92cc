"""Mean amplitudes in the peaks' windows, and difference waves between conditions."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from rtgamma.analysis.peaks import PeakWindow, within
from rtgamma.core.panels import Line, LinePanel, Mark, Panel, TablePanel
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.evoked.figures import TIME_LABEL
from rtgamma.protocols.evoked.findings import Findings, rounded

MOST_FOR_ALL_PAIRS = 3  # conditions; with more, each is set against the first alone


def condition_pairs(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """The conditions to subtract, under names such as "target - standard"."""
    pairs = combinations(names, 2)
    shown = (pair for pair in pairs if len(names) <= MOST_FOR_ALL_PAIRS or pair[0] == names[0])
    return {f"{a} - {b}": (a, b) for a, b in shown}


def mean_amplitude(erp: np.ndarray, times: np.ndarray, span_s: tuple[float, float]) -> np.ndarray:
    """(..., n_times) µV to (...): the mean over a window, or NaN if it holds no sample."""
    inside = erp[..., within(times, span_s)]
    return inside.mean(axis=-1) if inside.shape[-1] else np.full(erp.shape[:-1], np.nan)


class Differences:
    """A measure that reads the finished averages, and so costs a live run nothing."""

    def __init__(self, windows: Sequence[PeakWindow]) -> None:
        self._windows = windows

    def add(self, epoch: Epoch) -> None:
        pass

    def summary(self, findings: Findings, final: bool) -> Summary:
        return _summary(findings, self._windows) if final else Summary("", [], {}, [])


def _summary(findings: Findings, windows: Sequence[PeakWindow]) -> Summary:
    layout, conditions = findings.layout, findings.conditions
    times = next(iter(conditions.values())).smooth.times
    pairs = condition_pairs(list(conditions))
    waves = {name: condition.erp for name, condition in conditions.items()}
    waves |= {name: rounded(waves[a] - waves[b], 3) for name, (a, b) in pairs.items()}
    means = {
        name: {w.name: rounded(mean_amplitude(erp, times, w.span_s), 3) for w in windows}
        for name, erp in waves.items()
    }

    def channels(name: str) -> dict[str, Any]:
        return {
            label: {"mean_amplitude_uv": {key: uv[row] for key, uv in means[name].items()}}
            | ({"erp_uv": waves[name][row]} if name in pairs and row in layout.focus else {})
            for row, label in enumerate(layout.labels)
        }

    values = {
        "peak_windows": {w.name: {"sign": w.sign, "span_s": w.span_s} for w in windows},
        "conditions": {name: {"channels": channels(name)} for name in conditions},
        "differences": {"conditions": {name: {"channels": channels(name)} for name in pairs}},
    }
    columns = [f"{w.name}, {1000 * w.span_s[0]:g}–{1000 * w.span_s[1]:g} ms" for w in windows]
    rows: list[list[str | float]] = [
        [name, layout.labels[row], *(round(float(uv[row]), 2) for uv in means[name].values())]
        for name in waves
        for row in layout.mapped
    ]
    table = TablePanel("Mean amplitude in each window (µV)", ["Wave", "Channel", *columns], rows)
    return Summary("", [], values, [*_wave_panel(findings, pairs), table])


def _wave_panel(findings: Findings, pairs: dict[str, tuple[str, str]]) -> list[Panel]:
    row, lines = findings.lead_channel(), []
    for name, pair in pairs.items():
        first, second = (findings.conditions[side].smooth for side in pair)
        if first.n_trials[row] and second.n_trials[row]:
            wave = first.mean[row] - second.mean[row]
            error = np.hypot(first.error[row], second.error[row])
            lines.append(Line(name, 1000 * first.times, wave, (wave - error, wave + error)))
    title = f"Difference at {findings.layout.labels[row]}, ± standard error"
    marks = [Mark("", x=0.0), Mark("", y=0.0)]
    caption = "One condition's average less another's. Bands are over trials, and are no test."
    panel = LinePanel(title, TIME_LABEL, "Amplitude (µV)", lines, marks, caption=caption)
    return [panel] if lines else []
