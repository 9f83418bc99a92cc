"""The next trial's clicks in a closed loop: a sweep that lingers at the rates still in question.

Each rate gets time in proportion to its chance of being the best one (Thompson sampling).
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rtgamma.analysis.igf.curve import RATE_STEP_HZ, TuningCurve

_SPREAD_HZ = 1.5  # a peak is placed by its flanks, and mains removal would take a steady rate
_EVEN_SHARE = 0.1  # of the time goes to the whole band, in case the model is wrong
_N_MOMENTS = 501  # at which the rate is set
_TIME_DECIMALS = 5  # finer than any sound card, and short enough for a marker


def next_clicks(
    curve: TuningCurve, band_hz: tuple[float, float], may_leave_band: bool, last_s: float
) -> tuple[float, ...]:
    """Click times from 0 to at most `last_s`, whose rate falls and then rises."""
    in_band = (curve.rates >= band_hz[0]) & (curve.rates <= band_hz[1])
    chances = curve.peak_chances * (in_band | may_leave_band)
    first, last = np.flatnonzero(in_band | (chances > 0))[[0, -1]]
    span = slice(first, last + 1)
    dwell = gaussian_filter1d(chances[span], _SPREAD_HZ / RATE_STEP_HZ)
    dwell = (1 - _EVEN_SHARE) * dwell / dwell.sum() + _EVEN_SHARE * in_band[span] / in_band.sum()
    below = np.r_[0, np.cumsum(dwell[1:] + dwell[:-1])]

    times = np.linspace(0, last_s, _N_MOMENTS)
    rates = np.interp(np.abs(1 - 2 * times / last_s) * below[-1], below, curve.rates[span])
    cycles = np.r_[0, np.cumsum(rates[1:] + rates[:-1]) * times[1] / 2]
    clicks = np.interp(np.arange(cycles[-1]), cycles, times)
    return tuple(clicks.round(_TIME_DECIMALS).tolist())
