"""The figures of a chirp run. None draws a frequency as a result while nothing is detected."""

import numpy as np

from rtgamma.analysis.igf.clicks import click_rates
from rtgamma.analysis.igf.fit import IgfFit
from rtgamma.analysis.igf.published import RunningPublishedIgf
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, TablePanel
from rtgamma.protocols.chirp.running import ChirpState
from rtgamma.protocols.chirp.verdict import ALPHA, Verdict

_MAP_STEP_S = 0.016
_MAP_MARGIN_S = 0.3  # of the epoch's ends, where the wavelets run off the data


def chirp_panels(
    state: ChirpState, verdict: Verdict, published: RunningPublishedIgf, clicks_s: np.ndarray
) -> list[Panel]:
    if not state.conditions:
        return []
    found = state.fit if verdict.detected else None
    marks = (
        [Mark(f"IGF {found.hz:.1f} Hz", x=found.hz)] if found and verdict.reason == "peak" else []
    )
    band = (float(published.freqs[0]), float(published.freqs[-1]))
    return [
        _locking_map(published, clicks_s),
        _locking_by_frequency(published, state.n_kept, marks),
        _response_curve(found, marks),
        _over_trials(state, verdict, band),
        _conditions(state, verdict),
    ]


def _locking_map(published: RunningPublishedIgf, clicks_s: np.ndarray) -> MapPanel:
    times = published.times
    shown = (times >= times[0] + _MAP_MARGIN_S) & (times <= times[-1] - _MAP_MARGIN_S)
    shown &= np.arange(times.size) % max(1, int(_MAP_STEP_S / (times[1] - times[0]))) == 0
    rates = click_rates(clicks_s).clip(published.freqs[0], published.freqs[-1])
    return MapPanel(
        "Phase locking",
        "Time (ms)",
        "Frequency (Hz)",
        "PLI",
        1000 * times[shown],
        published.freqs,
        published.locking_map()[:, shown],
        lines=[Line("Click rate", 1000 * clicks_s[:-1], rates)],
    )


def _locking_by_frequency(
    published: RunningPublishedIgf, n_kept: int, marks: list[Mark]
) -> LinePanel:
    by_sweep = published.locking_by_frequency()
    lines = [Line("Both sweeps", published.freqs, by_sweep.mean(axis=0))] * (len(by_sweep) > 1)
    lines += [
        Line(sweep.capitalize(), published.freqs, locking, style="dashed")
        for sweep, locking in zip(published.sweeps, by_sweep, strict=True)
    ]
    chance = Mark("Mean in noise", y=float(np.sqrt(np.pi / 4 / n_kept)))
    return LinePanel("Phase locking by frequency", "Frequency (Hz)", "PLI", lines, [*marks, chance])


def _response_curve(fit: IgfFit | None, marks: list[Mark]) -> LinePanel:
    labels = ("Frequency (Hz)", "Size (peak = 1)")
    if fit is None:
        return LinePanel("Response curve: nothing detected", *labels, [])
    curve, margin = fit.curve, 1.96 * fit.curve.error
    band = ((curve.gain - margin).clip(min=0), curve.gain + margin)
    lines = [
        Line("Response, with 95% band", curve.freqs, curve.gain, band),
        Line("95% interval of the IGF", np.array(fit.ci_hz), np.full(2, 0.05)),
    ]
    return LinePanel("Response curve", *labels, lines, marks)


def _over_trials(state: ChirpState, verdict: Verdict, band: tuple[float, float]) -> LinePanel:
    labels = ("Trials kept", "IGF (Hz)")
    if not verdict.detected:
        return LinePanel("IGF over trials: nothing detected", *labels, [], y_range=band)
    rows = [(n, fit.hz, *fit.ci_hz) for n, fit in state.history.items() if fit.p_value <= ALPHA]
    trials, hz, low, high = np.array(rows).T
    line = Line(
        "IGF, with 95% interval", trials, hz, (low, high), "solid" if len(rows) > 1 else "dots"
    )
    return LinePanel("IGF over trials", *labels, [line], y_range=band)


def _conditions(state: ChirpState, verdict: Verdict) -> TablePanel:
    return TablePanel(
        "Published method" + ("" if verdict.detected else ": unsupported, as nothing is detected"),
        ("Channels", "Sweep", "IGF (Hz)", "Reliability", "Class"),
        [
            (*name.split("_"), round(igf.hz), round(igf.reliability, 2), igf.reliability_class)
            for name, igf in state.conditions.items()
        ],
    )
