"""Stimulus onsets on a light sensor, a microphone or a sync line, matched to their markers."""

import math

import numpy as np

from rtgamma.analysis.stats.robust import robust_sd

LAGS_S = (-0.1, 0.6)  # from a marker to its onset
_TOLERANCE_S = 0.05
_REST_S = 0.06  # several cycles of mains, which a sensor picks up in plenty
_RISE_S = 0.02
_REFRACTORY_S = 0.1
_FALSE_ALARM = 1e-3


def match_onsets(markers: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    """The time among `onsets` (n_onsets,) that belongs to each of `markers` (n,), else NaN.

    Either may lack entries or have strays: they are paired at the earliest lag that most markers
    share. All are NaN unless more of them pair up than chance would have it.
    """
    markers, onsets = np.asarray(markers, float), np.sort(onsets)
    nothing = np.full(len(markers), np.nan)
    if not len(markers) or not len(onsets):
        return nothing
    intervals = np.diff(np.unique(markers))
    widest = float(np.median(intervals)) / 2 if intervals.size else np.inf
    tolerance = min(_TOLERANCE_S, widest / 2)

    def lags_near(lag: float) -> np.ndarray:
        nearest = np.searchsorted((onsets[1:] + onsets[:-1]) / 2, markers + lag)
        return onsets[nearest] - markers

    def support(lag: float) -> int:
        return int(np.count_nonzero(np.abs(lags_near(lag) - lag) <= tolerance))

    # With stimuli this close together, what comes well before a marker is the previous one's.
    crowded = 2 * widest < LAGS_S[1] - LAGS_S[0]
    tried = np.arange(0 if crowded else LAGS_S[0], LAGS_S[1], max(tolerance / 4, 0.001))
    supports = np.array([support(lag) for lag in tried])
    # Offsets and later clicks pair up just as well as onsets do, but come later.
    shared = tried[supports >= max(1, 0.8 * supports.max())]
    if not shared.size:
        return nothing
    lag = float(shared[0])
    for _ in range(3):
        lags = lags_near(lag)
        lags = lags[np.abs(lags - lag) <= 2 * tolerance]
        lag = float(np.percentile(lags, 50, method="lower"))

    spread = robust_sd(lags, centre=lag)
    first, last = markers.min() + LAGS_S[0], markers.max() + LAGS_S[1]
    # Pauses between blocks have no onsets, and must not make chance look smaller.
    busy_s = np.minimum(intervals, 4 * widest).sum() + LAGS_S[1] - LAGS_S[0]
    rate = np.count_nonzero((onsets >= first) & (onsets <= last)) / busy_s
    misses = np.abs(lags_near(lag) - lag)
    chances = (
        _chance_of(int(np.sum(misses <= within)), len(markers), 2 * within * rate) * 0.7 / within
        for within in (tolerance, tolerance / 10)
    )
    if min(chances) > _FALSE_ALARM:
        return nothing
    accepted = misses <= min(max(2 * tolerance, 5 * spread), widest)
    return np.where(accepted, markers + lags_near(lag), np.nan)


def _chance_of(hits: int, tries: int, p: float) -> float:
    """Chernoff's bound on the chance of at least `hits` of `tries`."""
    share = hits / tries
    if share <= p or p <= 0:
        return 1.0
    surprise = share * math.log(share / p)
    if share < 1:
        surprise += (1 - share) * math.log((1 - share) / (1 - p))
    return math.exp(-tries * surprise)


def _rising_edges(
    signal: np.ndarray, times: np.ndarray, breaks: np.ndarray, sfreq: float, markers: np.ndarray
) -> tuple[np.ndarray, float]:
    """The times of upward edges, and the typical height of one that follows a marker.

    An edge is timed halfway from the top of the resting range to the peak that follows.
    """
    from scipy.ndimage import maximum_filter1d

    rest, rise = max(3, round(_REST_S * sfreq)), max(2, round(_RISE_S * sfreq))
    if len(signal) <= rest + rise:
        return np.empty(0), 0
    ceiling = np.roll(maximum_filter1d(signal, rest, origin=(rest - 1) // 2), rise)
    excess = signal - ceiling
    excess[: rest + rise] = 0
    windows = np.searchsorted(times, markers[:, None] + LAGS_S)
    peaks = [excess[start:stop].max() for start, stop in windows if start < stop]
    # A high quantile, since the sensor may have missed many, or rise only for every other one.
    if not peaks or (typical := np.percentile(peaks, 80)) <= 0:
        return np.empty(0), 0
    above = np.flatnonzero(excess > 0.3 * typical)
    edges = []
    for at in above[np.diff(above, prepend=-len(signal)) > _REFRACTORY_S * sfreq].tolist():
        start, peak = at - rise, at + int(signal[at : at + rise].argmax())
        half = (ceiling[at] + signal[peak]) / 2
        after = start + 1 + int(np.argmax(signal[start + 1 : peak + 1] >= half))
        if not breaks[after]:
            low, high = signal[after - 1 : after + 1]
            edges.append(np.interp(half, [low, high], times[after - 1 : after + 1]))
    return np.array(edges), float(typical)


def analog_onsets(
    signal: np.ndarray, times: np.ndarray, breaks: np.ndarray, sfreq: float, markers: np.ndarray
) -> np.ndarray:
    """Each marker's onset (n_markers,) in seconds, between samples; NaN where none was seen.

    `signal`, `times` and `breaks` are (n,). The signal may be in any unit, and may step or pulse
    up, down or both ways.
    """
    finite = np.isfinite(signal)
    if not finite.any() or not len(markers):
        return np.full(len(markers), np.nan)
    signal = np.interp(times, times[finite], signal[finite])
    breaks = breaks | ~finite | np.roll(~finite, 1)
    found = [_rising_edges(sign * signal, times, breaks, sfreq, markers) for sign in (1, -1)]
    # A brief pulse has edges one way only; the other way there is just noise and ringing.
    tallest = max(height for _, height in found)
    up, down = (edges if height > tallest / 6 else edges[:0] for edges, height in found)
    either = np.sort(np.r_[up, down])
    either = either[np.diff(either, prepend=-np.inf) > _REFRACTORY_S]

    readings = [match_onsets(markers, edges) for edges in (up, down, either)]
    most = max(np.isfinite(onsets).sum() for onsets in readings)
    if not most:
        return readings[0]
    readings = [onsets for onsets in readings if np.isfinite(onsets).sum() >= 0.8 * most]
    lags = np.array([np.nanmedian(onsets - markers) for onsets in readings])
    earliest = [r for r, lag in zip(readings, lags, strict=True) if lag <= lags.min() + 0.003]
    return min(earliest, key=lambda onsets: np.nanstd(onsets - markers))


def phase_locking_kept(lags: np.ndarray, hz: float) -> float:
    """The share of phase locking at `hz` that survives onsets with these `lags` (n > 1,), in s.

    The root of the pairwise phase consistency, which unlike the plain mean does not favour small n.
    """
    n = len(lags)
    resultant = abs(np.exp(2j * np.pi * hz * (lags - lags[0])).sum())
    return math.sqrt(min(1, max(0, (resultant**2 - n) / (n * (n - 1)))))
