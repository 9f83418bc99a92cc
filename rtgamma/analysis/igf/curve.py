"""The tuning curve A(f) = 2 f |H(f)|, and what its posterior draws say about the best rate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

RATE_STEP_HZ = 0.5
NEAR_BEST = 0.9  # a rate that gives this share of the best response will do for stimulation

_COVERAGE = 0.95
_FLAT = 2 / 3  # the least share of the best response that any rate of a flat curve gives
_SECOND_PEAK = 0.7  # of the first
_DIP = 0.85  # of the lower peak
_SURE = 0.9  # the probability at which a dip is believed

Edge = Literal["low", "high"]


@dataclass(frozen=True)
class TuningCurve:
    rates: np.ndarray  # the band, and as far beyond it as a screening may reach
    uv: np.ndarray  # the posterior mean
    low_uv: np.ndarray  # its 95% band
    high_uv: np.ndarray
    best_hz: float  # in the band: the rate with the highest expected share of the best response
    expected_share: float
    ci_hz: tuple[float, float]  # the shortest that holds the peak with a probability of 95%
    near_best_hz: tuple[float, float]  # around `best_hz`: more likely than not `NEAR_BEST`
    edge: Edge | None  # on which the peak more likely than not lies
    is_flat: bool
    second_peak_hz: float | None
    peak_chances: np.ndarray  # (n_rates,) that a rate is the best, or the best past that edge


def tuning_curve(draws: np.ndarray, rates: np.ndarray, in_band: slice) -> TuningCurve:
    """`draws` is (n_draws, n_rates): the steady-state amplitude in µV at evenly spaced `rates`."""
    band, within = rates[in_band], draws[:, in_band]
    shares = within / (within.max(axis=1, keepdims=True) + 1e-30)
    expected, tops = shares.mean(axis=0), within.argmax(axis=1)
    ends: dict[Edge, int] = {"low": 0, "high": band.size - 1}
    edge = next((name for name, end in ends.items() if np.mean(tops == end) >= 0.5), None)
    best = int(expected.argmax())
    edge = edge or next((name for name, end in ends.items() if abs(best - end) <= 1), None)
    best = best if edge is None else ends[edge]
    best_hz = float(_vertices(expected[None], band, np.array([best]))[0])

    low, high = _shortest_interval(_vertices(within, band, tops))
    is_near = np.mean(shares >= NEAR_BEST, axis=0) >= 0.5
    is_near[best] = True
    stretches = np.cumsum(~is_near)
    near = band[is_near & (stretches == stretches[best])]
    ranked, tail = np.sort(np.ascontiguousarray(draws.T)), round(len(draws) * (1 - _COVERAGE) / 2)
    return TuningCurve(
        rates=rates,
        uv=draws.mean(axis=0),
        low_uv=ranked[:, tail],
        high_uv=ranked[:, -1 - tail],
        best_hz=best_hz,
        expected_share=float(expected[best]),
        # The draws resolve no finer than their grid.
        ci_hz=(
            max(float(band[0]), min(low, best_hz) - RATE_STEP_HZ / 2),
            min(float(band[-1]), max(high, best_hz) + RATE_STEP_HZ / 2),
        ),
        near_best_hz=(min(float(near[0]), best_hz), max(float(near[-1]), best_hz)),
        edge=edge,
        is_flat=bool(expected.min() > _FLAT),
        second_peak_hz=_second_peak(shares, band, best),
        peak_chances=_peak_chances(draws, tops + in_band.start, in_band, edge),
    )


def _vertices(curves: np.ndarray, rates: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Where the parabola through each curve's top and its neighbours peaks; an end stays."""
    inner, rows = tops.clip(1, rates.size - 2), np.arange(len(curves))
    before, at, after = (curves[rows, inner + step] for step in (-1, 0, 1))
    shift = (after - before) / (2 * np.maximum(2 * at - before - after, 1e-30))
    return rates[tops] + np.where(inner == tops, shift, 0) * RATE_STEP_HZ


def _shortest_interval(values: np.ndarray) -> tuple[float, float]:
    ranked, n_inside = np.sort(values), int(np.ceil(_COVERAGE * values.size))
    first = int((ranked[n_inside - 1 :] - ranked[: values.size - n_inside + 1]).argmin())
    return float(ranked[first]), float(ranked[first + n_inside - 1])


def _second_peak(shares: np.ndarray, rates: np.ndarray, best: int) -> float | None:
    """Another hump of like size, with a clear dip between it and the best rate."""
    mean = np.pad(shares.mean(axis=0), 1)
    is_hump = (mean[1:-1] > mean[:-2]) & (mean[1:-1] > mean[2:])
    for hump in np.flatnonzero(is_hump & (mean[1:-1] >= _SECOND_PEAK * mean.max())):
        start, stop = sorted((int(hump), best))
        lower = np.minimum(shares[:, start], shares[:, stop])
        if np.mean(shares[:, start : stop + 1].min(axis=1) < _DIP * lower) >= _SURE:
            return float(rates[hump])
    return None


def _peak_chances(
    draws: np.ndarray, tops: np.ndarray, in_band: slice, edge: Edge | None
) -> np.ndarray:
    """Draws that peak on `edge` count half there, and half where they peak beyond it."""
    further = tops
    if edge == "low":
        end = in_band.start
        further = np.where(tops == end, draws[:, : end + 1].argmax(axis=1), tops)
    elif edge == "high":
        end = in_band.stop - 1
        further = np.where(tops == end, end + draws[:, end:].argmax(axis=1), tops)
    return np.bincount(np.r_[tops, further], minlength=draws.shape[1]) / (2 * len(draws))
