"""Peaks of an averaged response, and whether they stand out from the noise."""

from dataclasses import dataclass

import numpy as np
from scipy import special

FEWEST_TRIALS = 5
PROMINENCE_IN_ERRORS = 2.0  # a ripple on the flank of another wave is no peak of its own
_BASE_FROM_S = -0.05  # a peak's foot lies no earlier


@dataclass(frozen=True)
class AverageWave:
    """An average over trials, with what is needed to judge its noise."""

    times: np.ndarray  # (n_times,) s
    n_trials: np.ndarray  # (n_channels,)
    mean: np.ndarray  # (n_channels, n_times) µV
    error: np.ndarray  # (n_channels, n_times) standard error of the mean
    neighbour_r: np.ndarray  # (n_channels, n_times - 1) correlation of successive samples


@dataclass(frozen=True)
class PeakWindow:
    """Where a named peak of an average is looked for."""

    name: str
    sign: int  # +1 or -1
    span_s: tuple[float, float]


@dataclass(frozen=True)
class Peak:
    """The best candidate in a window; `p_value` is 1 if the window has no peak at all."""

    latency_s: float
    amplitude_uv: float
    p_value: float


def within(times: np.ndarray, span_s: tuple[float, float]) -> slice:
    """The samples of rising `times` from one end of the span to the other, both included."""
    start, stop = np.searchsorted(times, [span_s[0] - 1e-9, span_s[1] + 1e-9])
    return slice(int(start), int(stop))


def excursion_p(t: np.ndarray, n_trials: np.ndarray, neighbour_r: np.ndarray) -> np.ndarray:
    """(n_channels,) chance that noise reaches Student's `t` anywhere in a window.

    It is the chance of starting above `t` plus the expected number of upward crossings (Rice's
    formula), an upper bound that is tight for small values. `neighbour_r` (n_channels, n)
    is the window's correlation between successive samples, which says how rough the noise is.
    """
    dof = np.maximum(n_trials - 1, 1)
    roughness = np.arccos(np.clip(neighbour_r, -1, 1)).sum(axis=-1)
    crossings = roughness / (2 * np.pi) * (1 + t**2 / dof) ** ((1 - dof) / 2)
    p = special.stdtr(dof, -t) + crossings
    return np.where((n_trials >= FEWEST_TRIALS) & (t > 0), np.minimum(p, 1), 1.0)


def t_values(mean: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Student's t, and 0 where trials do not vary at all, as on a dead channel."""
    return np.divide(mean, error, out=np.zeros_like(mean), where=error > 0)


def find_peaks(wave: AverageWave, windows: list[PeakWindow]) -> dict[str, list[Peak]]:
    """For each window, each channel's largest peak and its p-value against the baseline."""
    start = within(wave.times, (_BASE_FROM_S, np.inf)).start
    is_peak = {}
    for sign in {window.sign for window in windows}:
        found = _prominent(sign * wave.mean[:, start:], wave.error[:, start:])
        is_peak[sign] = np.pad(found, ((0, 0), (start, 0)))
    return {window.name: _largest(wave, window, is_peak[window.sign]) for window in windows}


def _prominent(height: np.ndarray, error: np.ndarray) -> np.ndarray:
    from scipy import signal

    # All channels in one pass, with a wall between each and the next.
    walled = np.pad(height, ((0, 0), (0, 1)), constant_values=np.inf)
    tops, _ = signal.find_peaks(walled.ravel())
    tops = tops[np.isfinite(walled.flat[tops])]
    prominence = np.full(walled.shape, -1.0)
    prominence.flat[tops] = signal.peak_prominences(walled.ravel(), tops)[0]
    return prominence[:, :-1] >= PROMINENCE_IN_ERRORS * error


def _largest(wave: AverageWave, window: PeakWindow, is_peak: np.ndarray) -> list[Peak]:
    span, rows = within(wave.times, window.span_s), np.arange(len(wave.mean))
    if span.start >= span.stop:
        return [Peak(np.nan, np.nan, 1.0)] * rows.size
    is_peak = is_peak[:, span]
    has_peak = is_peak.sum(axis=1) > 0
    candidates = np.where(is_peak | ~has_peak[:, None], window.sign * wave.mean[:, span], -np.inf)
    at = span.start + candidates.argmax(axis=1)

    t = t_values(window.sign * wave.mean[rows, at], wave.error[rows, at])
    p = excursion_p(t * has_peak, wave.n_trials, wave.neighbour_r[:, span.start : span.stop - 1])

    # A parabola through three samples puts the latency between them.
    before, top, after = (
        window.sign * wave.mean[rows, np.clip(at + step, 0, wave.times.size - 1)]
        for step in (-1, 0, 1)
    )
    bend = 2 * top - before - after
    shift = np.divide(after - before, 2 * bend, np.zeros(rows.size), where=has_peak & (bend > 0))
    latency = wave.times[at] + shift * (wave.times[1] - wave.times[0])
    amplitude = window.sign * (top + (after - before) * shift / 4)
    latency[wave.n_trials == 0] = amplitude[wave.n_trials == 0] = np.nan
    return [
        Peak(*values)
        for values in zip(latency.tolist(), amplitude.tolist(), p.tolist(), strict=True)
    ]
