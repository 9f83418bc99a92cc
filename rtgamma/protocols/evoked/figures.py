"""The panels that every evoked-response paradigm has, and parts for a paradigm's own."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from rtgamma.analysis.peaks import PeakWindow
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.core.panels import Line, LinePanel, Mark, Panel, TablePanel, on_one_scale
from rtgamma.protocols.claims import missing_word
from rtgamma.protocols.evoked.design import EvokedSettings, milliseconds
from rtgamma.protocols.evoked.findings import LARGEST, Findings
from rtgamma.protocols.scalp import scalp_panel

TIME_LABEL = "Time (ms)"
FREQUENCY_LABEL = "Frequency (Hz)"
MOST_WAVE_PANELS = 5
_DRAWN_RATE_HZ = 250


def evoked_panels(
    findings: Findings,
    named: Sequence[PeakWindow],
    doubts: Mapping[str, str | None],
    settings: EvokedSettings,
) -> list[Panel]:
    """`doubts` says for each condition why a missing peak may not be denied, if so."""
    layout, lead = findings.layout, findings.lead_channel()
    others = [row for row in layout.focus if row != lead][: MOST_WAVE_PANELS - 1]
    caption = (
        f"The baseline is {milliseconds(settings.baseline_s)}, and the low-pass "
        f"{settings.peak_lowpass_hz:g} Hz. Bands are over trials, whose numbers are in brackets. "
        "Dots mark the first condition's peaks that passed their test. The channels share a scale."
    )
    waves = (_wave_panel(findings, row, named, caption) for row in [lead, *others])
    panels: list[Panel] = [*on_one_scale(waves)]
    panels.append(_peak_table(findings, doubts))
    name, condition = next(iter(findings.conditions.items()))
    for window in named:
        if found := findings.claimed(name, window.name):
            wave, peak = condition.smooth, found[1]
            at = np.abs(wave.times - peak.latency_s).argmin()
            values = np.where(wave.n_trials > 0, wave.mean[:, at], np.nan)
            label = f"Amplitude at {1000 * peak.latency_s:.0f} ms (µV)"
            panels += scalp_panel(f"{window.name}, {name}", label, layout.labels, values)
    return panels


def _wave_panel(
    findings: Findings, row: int, named: Sequence[PeakWindow], caption: str
) -> LinePanel:
    step = max(1, int(findings.layout.sfreq // _DRAWN_RATE_HZ))
    lines, marks = [], [Mark("", x=0.0)]
    for name, condition in findings.conditions.items():
        wave = condition.smooth
        if n := wave.n_trials[row]:
            mean, error = wave.mean[row, ::step], wave.error[row, ::step]
            band = (mean - error, mean + error)
            lines.append(Line(f"{name} ({n})", 1000 * wave.times[::step], mean, band))

    first = next(iter(findings.conditions))
    for name in [*(window.name for window in named), *LARGEST]:
        peak = findings.conditions[first].peaks[name][row]
        latency_ms = 1000 * peak.latency_s
        is_clear = peak.p_value < findings.alpha and findings.claimed(first, name)
        if is_clear and all(mark.x != latency_ms for mark in marks):
            label = f"{latency_ms:.0f} ms" if name in LARGEST else name
            marks.append(Mark(label, latency_ms, peak.amplitude_uv))
    title = f"Average at {findings.layout.labels[row]}, ± standard error"
    return LinePanel(title, TIME_LABEL, "Amplitude (µV)", lines, marks, caption=caption)


def _peak_table(findings: Findings, doubts: Mapping[str, str | None]) -> TablePanel:
    rows: list[list[str | float | int | None]] = []
    for name, condition in findings.conditions.items():
        for peak_name in condition.peaks:
            row, peak = findings.best(name, peak_name)
            cells: list[str | float | None] = [missing_word(doubts[name]), None, None]
            if findings.stands(peak.p_value):
                label = findings.layout.labels[row]
                cells = [label, round(1000 * peak.latency_s), round(peak.amplitude_uv, 1)]
            p = p_rounded(findings.corrected(peak.p_value))
            rows.append([name, peak_name.replace("_", " "), *cells, p])
    columns = ["Condition", "Peak", "Channel", "Latency (ms)", "Amplitude (µV)", "Corrected p"]
    return TablePanel("Peaks", columns, rows)


def map_marks(findings: Findings, freqs: np.ndarray) -> list[Mark]:
    """The stimulus, and the steady lines that are not the brain's doing."""
    refresh_hz, mains_hz = findings.layout.context.refresh_hz, findings.mains_hz
    lines = {"screen refresh": refresh_hz, "mains, removed": mains_hz}
    if refresh_hz and mains_hz and abs(refresh_hz - mains_hz) < 2:
        lines = {"screen refresh and mains": refresh_hz}
    shown = [Mark(label, y=hz) for label, hz in lines.items() if hz and freqs[0] <= hz <= freqs[-1]]
    return [Mark("", x=0.0), *shown]


def near_mains(findings: Findings, freqs: np.ndarray, reach_hz: float) -> np.ndarray:
    """Which of `freqs` lost some of their power with the mains or its harmonics."""
    if not (mains_hz := findings.mains_hz):
        return np.zeros(freqs.size, bool)
    harmonic = np.maximum(np.round(freqs / mains_hz), 1) * mains_hz
    return np.abs(freqs - harmonic) <= reach_hz


def shared_range(maps: Iterable[np.ndarray]) -> tuple[float, float]:
    """One colour scale around zero, so that maps can be compared by eye."""
    top = max((np.abs(values[np.isfinite(values)]).max(initial=0) for values in maps), default=0)
    return -float(top or 1), float(top or 1)
