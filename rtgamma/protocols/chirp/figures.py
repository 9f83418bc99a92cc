"""The figures of a chirp run. None draws a frequency as a result while nothing is detected."""

import numpy as np

from rtgamma.analysis.igf.clicks import click_rates
from rtgamma.analysis.igf.curve import NEAR_BEST, TuningCurve
from rtgamma.analysis.igf.published import RunningPublishedIgf
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, TablePanel
from rtgamma.protocols.chirp.running import ChirpState
from rtgamma.protocols.chirp.verdict import ALPHA, Verdict
from rtgamma.protocols.chirp.wording import igf_text

_MAP_STEP_S = 0.016
_MAP_MARGIN_S = 0.3  # of the epoch's ends, where the wavelets run off the data


def chirp_panels(state: ChirpState, verdict: Verdict, clicks_s: np.ndarray) -> list[Panel]:
    if state.fit is None:
        return []
    curve = state.fit.curve if verdict.detected else None
    marks = [Mark(f"IGF {igf_text(curve)}", x=curve.best_hz)] if curve else []
    tuning, over_trials = _tuning_curve(curve, state, marks), _over_trials(state, verdict)
    if not state.conditions:
        return [tuning, _time_at_rates(state), _evidence(state), over_trials]
    return [
        tuning,
        _locking_map(state.published, clicks_s),
        _locking_by_frequency(state.published, state.n_kept, marks),
        over_trials,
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
        caption="The phase-locking index (PLI) over trials, from 0 to 1. A response follows the "
        "click rate. The map is not tested, and fewer trials raise it.",
    )


def _locking_by_frequency(
    published: RunningPublishedIgf, n_kept: int, marks: list[Mark]
) -> LinePanel:
    by_sweep = published.locking_by_frequency()
    lines = [
        Line(sweep.capitalize(), published.freqs, locking, style="dashed")
        for sweep, locking in zip(published.sweeps, by_sweep, strict=True)
    ]
    if len(lines) > 1:
        lines.insert(0, Line("Both sweeps", published.freqs, by_sweep.mean(axis=0)))
    chance = Mark("Mean in noise", y=float(np.sqrt(np.pi / 4 / n_kept)))
    title, labels = "Phase locking by frequency", ("Frequency (Hz)", "PLI")
    caption = "The published method's phase-locking index. The IGF comes from the tuning curve."
    return LinePanel(title, *labels, lines, [*marks, chance], caption=caption)


def _tuning_curve(curve: TuningCurve | None, state: ChirpState, marks: list[Mark]) -> LinePanel:
    labels = ("Click rate (Hz)", "Amplitude (µV)")
    if curve is None:
        return LinePanel("Tuning curve: nothing detected", *labels, [])
    shown = state.is_measured(curve.rates)
    band = (curve.low_uv[shown], curve.high_uv[shown])
    top = float(band[1].max())
    lines = [
        Line("Response, with 95% band", curve.rates[shown], curve.uv[shown], band),
        Line(f"Gives {NEAR_BEST:.0%} or more", np.array(curve.near_best_hz), np.full(2, top / 10)),
        Line(
            "95% interval of the IGF", np.array(curve.ci_hz), np.full(2, top / 20), style="dashed"
        ),
    ]
    caption = (
        "The fitted response at each click rate; its peak is the individual gamma frequency "
        "(IGF). The two bars below it are ranges of rates."
    )
    return LinePanel("Tuning curve", *labels, lines, marks, (0.0, 1.05 * top), caption=caption)


def _time_at_rates(state: ChirpState) -> LinePanel:
    rates, seconds = np.array(list(state.seconds_at_rate.items())).T
    shown = state.is_measured(rates)
    line = Line("Kept trials", rates[shown], seconds[shown])
    y_range = (0.0, 1.05 * float(seconds.max()))
    return LinePanel(
        "Where the clicks went", "Click rate (Hz)", "Time (s)", [line], y_range=y_range
    )


def _evidence(state: ChirpState) -> LinePanel:
    trials = np.array(list(state.history))
    logs = np.array([fit.log_bayes_factor for fit in state.history.values()]) / np.log(10)
    line = Line("Evidence", trials, logs, style="solid" if trials.size > 1 else "dots")
    needed = Mark("A response counts as found", y=-float(np.log10(ALPHA)))
    title = "Evidence for a response"
    return LinePanel(title, "Trials kept", "log₁₀ Bayes factor", [line], [needed])


def _over_trials(state: ChirpState, verdict: Verdict) -> LinePanel:
    labels, band = ("Trials kept", "IGF (Hz)"), state.band_hz
    if not verdict.detected:
        return LinePanel("IGF over trials: nothing detected", *labels, [], y_range=band)
    found = {n: fit.curve for n, fit in state.history.items() if fit.p_value <= ALPHA}
    trials, hz, low, high = np.array([(n, c.best_hz, *c.ci_hz) for n, c in found.items()]).T
    line = Line(
        "IGF, with 95% interval", trials, hz, (low, high), "solid" if len(found) > 1 else "dots"
    )
    caption = "Each estimate uses all trials so far, so neighbouring ones are not independent."
    return LinePanel("IGF over trials", *labels, [line], y_range=band, caption=caption)


def _conditions(state: ChirpState, verdict: Verdict) -> TablePanel:
    return TablePanel(
        "Published method" + ("" if verdict.detected else ": unsupported, as nothing is detected"),
        ("Channels", "Sweep", "IGF (Hz)", "Reliability", "Class"),
        [
            (*name.split("_"), round(igf.hz), round(igf.reliability, 2), igf.reliability_class)
            for name, igf in state.conditions.items()
        ],
    )
