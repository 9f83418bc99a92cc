"""Fit the lower envelope of the delays: a smooth curve along the earliest arrivals.

Transport only adds delay, so the earliest arrival of each second lies just above the true clock,
except while the link is congested. Those stretches are bridged.
"""

from dataclasses import dataclass, replace

import numpy as np

from devices.clock.congestion import (
    OUTLIER_SDS,
    USUAL_DRIFT_CHANGE,
    IdleBlocks,
    find_idle_blocks,
    slip_s,
)
from devices.clock.limits import BLOCK_S, FEWEST_BLOCKS_FOR_SLOPE, LEAST_NOISE_S

_SD_PER_MAD = 1.4826  # derived: 1 / the normal distribution's 75th percentile
RANGE_PER_SD = 3.5  # derived: √12 for the even spread that an unknown slope causes

_KNOT_S = 4.0  # half the shortest smoothing; closer knots only cost time
_MOST_KNOTS = 50_000  # 55 hours; bounds the memory that a wild stamp can claim
# The spline's bandwidths, tried in turn. Shorter ones would follow queues as well as drift.
_SMOOTHING_S = (512, 256, 128, 64, 32, 16, 8)
_FEWEST_BANDWIDTHS = 4  # in a segment; with fewer the spline is hardly more than a line
# A smoothing spline has about 1.5 + span / (2√2 bandwidth) degrees of freedom. The divisor is
# derived from the peak of its equivalent kernel; the 1.5 is an allowance for the two ends.
_END_FREEDOM, _BANDWIDTHS_PER_FREEDOM = 1.5, 2.83
# Times the BIC's price of a degree of freedom, as neighbouring arrivals are not independent.
# Higher keeps to a line for longer while a crystal warms.
_BIC_FACTOR = 2
_REWEIGHTINGS = 2  # once by the height above the hull, once by that above the first curve

# The fit to a few steady blocks is dropped if too many other blocks lie below it, which no delay
# explains: more than one plus one in a hundred, each by over 4 uncertainties beyond the outlier
# limit. Stricter gives up sooner on links that really are mostly congested.
_BLOCKS_PER_EARLY_BLOCK, _EARLY_UNCERTAINTIES = 100, 4

_MOST_AUTOCORRELATION = 0.9  # derived: lets correlation inflate the variance 19 times at most
_SUPPORT_WEIGHT_RATIO = 10  # a block with under 1/10 of the top weight counts as bridged


@dataclass(frozen=True)
class Envelope:
    """Arrival time minus device time, in seconds, as a function of device time."""

    knots: np.ndarray
    values: np.ndarray
    slope: float  # mean over the segment
    slope_weight: float  # 1 / its variance
    scatter_s: float  # SD of the earliest arrivals around the curve, congestion aside
    uncertainty_s: float

    def at(self, device_times: np.ndarray) -> np.ndarray:
        return np.interp(device_times, self.knots, self.values)


def robust_sd(values: np.ndarray) -> float:
    """Estimate an SD from the median absolute deviation, as rtgamma.analysis.stats.robust does."""
    return _SD_PER_MAD * float(np.median(np.abs(values - np.median(values))))


def fit_envelope(
    x: np.ndarray, y: np.ndarray, span: tuple[float, float], slope_sd: float
) -> Envelope:
    """Fit a curve to the earliest arrival of each block.

    `x` (n,) is its device time, increasing, and `y` (n,) its arrival time minus `x`, in seconds.
    The curve covers `span`. `slope_sd` is how far from 0 the slope is expected to lie.
    """
    if len(x) < FEWEST_BLOCKS_FOR_SLOPE:
        scatter = float(np.std(np.sort(y)[:2]))
        unknown_slope = slope_sd * (span[1] - span[0]) / RANGE_PER_SD
        uncertainty = float(np.hypot(scatter, unknown_slope))
        return Envelope(np.array(span), np.full(2, y.min()), 0, 0, scatter, uncertainty)

    knots = np.linspace(*span, int(np.clip((span[1] - span[0]) / _KNOT_S, 3, _MOST_KNOTS)))
    # A few steady seconds carry the fit, unless they lie above the arrivals of other seconds.
    idle = find_idle_blocks(x, y, mostly_congested=True)
    envelope = _fit_idle(x, y, knots, idle, slope_sd)
    lowest = -OUTLIER_SDS * idle.noise - _EARLY_UNCERTAINTIES * envelope.uncertainty_s
    too_early = y - envelope.at(x) < lowest
    if np.count_nonzero(too_early & ~idle.mask) > 1 + len(x) // _BLOCKS_PER_EARLY_BLOCK:
        envelope = _fit_idle(x, y, knots, find_idle_blocks(x, y, mostly_congested=False), slope_sd)
    slip_sd = slip_s(x, y) / RANGE_PER_SD
    return replace(envelope, uncertainty_s=float(np.hypot(envelope.uncertainty_s, slip_sd)))


def _fit_idle(
    x: np.ndarray, y: np.ndarray, knots: np.ndarray, idle: IdleBlocks, slope_sd: float
) -> Envelope:
    """Fit the idle blocks, weighted towards the earliest, and estimate the error over all `x`."""
    idle_x, idle_y = x[idle.mask], y[idle.mask]
    ridge = (idle.noise / slope_sd) ** 2
    height = idle.height / 2  # the hull lies a noise's width under the curve
    for _ in range(_REWEIGHTINGS):
        weights = 1 / (1 + (np.maximum(height, 0) / idle.noise) ** 2) ** 2
        values, freedom = _line_or_spline(idle_x, idle_y, weights, knots, ridge)
        height = idle_y - np.interp(idle_x, knots, values)

    scatter = robust_sd(height)
    correlation = _autocorrelation(height, weights)
    variance = scatter**2 * (1 + correlation) / (1 - correlation)  # correlated points tell less
    centre = np.average(idle_x, weights=weights)
    leverage = weights @ (idle_x - centre) ** 2 + ridge
    fit_variance = variance * (
        (freedom - 1) / weights.sum() + np.mean((x - centre) ** 2) / leverage
    )
    bridged_s = _distance_to(idle_x[weights >= weights.max() / _SUPPORT_WEIGHT_RATIO], x)
    drift_variance = np.mean((USUAL_DRIFT_CHANGE * bridged_s**2 / 2) ** 2)
    first, last = np.interp(idle_x[[0, -1]], knots, values)
    return Envelope(
        knots,
        values,
        slope=float((last - first) / (idle_x[-1] - idle_x[0])),
        slope_weight=float(leverage / max(variance, LEAST_NOISE_S**2)),
        scatter_s=scatter,
        uncertainty_s=float(np.sqrt(fit_variance + drift_variance)),
    )


def _line_or_spline(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, knots: np.ndarray, ridge: float
) -> tuple[np.ndarray, float]:
    """Fit a line, or a spline if clearly better; return it at `knots`, and its freedom."""
    centre, mean = np.average(x, weights=weights), np.average(y, weights=weights)
    leverage = weights * (x - centre)
    slope = leverage @ (y - mean) / (leverage @ (x - centre) + ridge)
    line, rest = mean + slope * (knots - centre), y - mean - slope * (x - centre)
    n, span = weights.sum(), x[-1] - x[0]

    def cost(misfit: np.ndarray, freedom: float) -> float:
        penalty = _BIC_FACTOR * np.log(n + 1) * freedom
        return float(n * np.log(weights @ misfit**2 / n + 1e-12) + penalty)

    best, curve, best_freedom = cost(rest, 2), line, 2.0
    for smoothing_s in (s for s in _SMOOTHING_S if _FEWEST_BANDWIDTHS * s <= span):
        bend = _spline(x, rest, weights, knots, smoothing_s)
        freedom = _END_FREEDOM + span / (_BANDWIDTHS_PER_FREEDOM * smoothing_s)
        if (this := cost(rest - np.interp(x, knots, bend), freedom)) < best:
            best, curve, best_freedom = this, line + bend, freedom
    return curve, best_freedom


def _spline(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, knots: np.ndarray, smoothing_s: float
) -> np.ndarray:
    """Values at evenly spaced `knots` of a broken line with a penalty on its curvature."""
    from scipy.linalg import solveh_banded

    n, spacing = len(knots), knots[1] - knots[0]
    left = np.clip(((x - knots[0]) / spacing).astype(int), 0, n - 2)
    u = (x - knots[left]) / spacing
    penalty = weights.mean() / BLOCK_S * smoothing_s**4 / spacing**3
    triples = np.full(n - 2, penalty)
    bands = np.zeros((3, n))
    bands[0] = np.bincount(left, weights * (1 - u) ** 2, n) + np.convolve(triples, [1, 4, 1])
    bands[0] += np.bincount(left + 1, weights * u**2, n) + 1e-9
    bands[1, :-1] = np.bincount(left, weights * u * (1 - u), n - 1) - np.convolve(triples, [2, 2])
    bands[2, :-2] = triples
    pull = np.bincount(left, weights * (1 - u) * y, n) + np.bincount(left + 1, weights * u * y, n)
    return solveh_banded(bands, pull, lower=True, check_finite=False)


def _autocorrelation(residuals: np.ndarray, weights: np.ndarray) -> float:
    """The weighted correlation of neighbouring residuals."""
    centred = residuals - np.average(residuals, weights=weights)
    covariance = np.sqrt(weights[1:] * weights[:-1]) @ (centred[1:] * centred[:-1])
    return np.clip(covariance / (weights @ centred**2 + 1e-18), 0, _MOST_AUTOCORRELATION)


def _distance_to(anchors: np.ndarray, x: np.ndarray) -> np.ndarray:
    after = np.clip(np.searchsorted(anchors, x), 0, len(anchors) - 1)
    return np.minimum(np.abs(anchors[after] - x), np.abs(x - anchors[np.maximum(after - 1, 0)]))
