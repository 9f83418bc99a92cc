"""What a chirp's click times imply: the rate at each moment, and when each rate begins."""

import numpy as np

_REACH = 0.04  # a sweep covers a frequency if its rate comes this close, as a share of it


def click_rates(clicks_s: np.ndarray) -> np.ndarray:
    """(n_clicks - 1,) Hz: the rate that each click but the last begins."""
    return 1 / np.diff(clicks_s)


def frequency_onsets(clicks_s: np.ndarray, freqs: np.ndarray) -> dict[str, np.ndarray]:
    """Seconds (n_freqs,) at which each frequency begins, in the "down" and the "up" sweep.

    The chirp may turn once, at its slowest or fastest rate. A sweep that does not cover `freqs`
    is left out.
    """
    rates = click_rates(clicks_s)
    ends = (rates[0] + rates[-1]) / 2
    turn = int(np.abs(rates - ends).argmax())
    onsets = {}
    for first, last in ((0, turn), (turn, rates.size - 1)):
        # Rounded, so that of several intervals at one rate the first is taken.
        distance = np.abs(rates[first : last + 1, None] - freqs).round(3)
        if (distance.min(axis=0) <= _REACH * freqs).all():
            sweep = "down" if rates[last] < rates[first] else "up"
            onsets[sweep] = clicks_s[first + distance.argmin(axis=0)]
    return dict(sorted(onsets.items()))


def seconds_at_rates(clicks_s: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """(n_rates,): how long the clicks stay within half a hertz of each of the whole `rates`."""
    edges = np.r_[rates - 0.5, rates[-1] + 0.5]
    return np.histogram(click_rates(clicks_s), edges, weights=np.diff(clicks_s))[0]
