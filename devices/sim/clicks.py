"""The response to one click, and its sum over a train of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

# The amplifier's low-pass is flat to 0.4 of its rate, and 60 dB down from half of it.
CUTOFF_SHARE = 0.45
FILTER_REACH_SAMPLES = 20
FILTER_WINDOW = ("kaiser", 6.0)
OVERSAMPLING = 32  # straight lines between points this close lose under 0.1%

RINGING_DELAY_S = 0.018
RINGING_TAU_S = 0.035
BUILT_RATE_HZ = 4096
BUILT_LENGTH_S = 0.6


@dataclass(frozen=True)
class ClickResponse:
    """Evenly spaced values, the first of them `start_s` after the click."""

    uv: np.ndarray
    sfreq: float
    start_s: float = 0.0

    @property
    def end_s(self) -> float:
        return self.start_s + (self.uv.size - 1) / self.sfreq

    def band_limited(self, sfreq: float) -> "ClickResponse":
        """As an amplifier at `sfreq` passes it, without delay, on a grid fine enough for `sum`."""
        slower = min(sfreq, self.sfreq)
        up = int(np.ceil(OVERSAMPLING * slower / self.sfreq))
        fine = up * self.sfreq
        reach = int(np.ceil(FILTER_REACH_SAMPLES * fine / slower))
        cutoff_hz = min(CUTOFF_SHARE * sfreq, self.sfreq / 2)
        taps = signal.firwin(2 * reach + 1, cutoff_hz, window=FILTER_WINDOW, fs=fine)
        uv = signal.upfirdn(up * taps, self.uv, up)
        return ClickResponse(uv, fine, self.start_s - reach / fine)

    def sum(self, clicks_s: Sequence[float], times: np.ndarray) -> np.ndarray:
        """The response to all the clicks, at rising `times`."""
        ages = self.start_s + np.arange(self.uv.size) / self.sfreq
        total = np.zeros_like(times)
        for click_s in clicks_s:
            span = slice(*np.searchsorted(times, [click_s + self.start_s, click_s + self.end_s]))
            total[span] += np.interp(times[span] - click_s, ages, self.uv)
        return total


def tuned_response(igf: float, click_uv: float) -> ClickResponse:
    """Each click rings at the IGF, so clicks at that rate add up in phase."""
    age = np.arange(0, BUILT_LENGTH_S, 1 / BUILT_RATE_HZ)
    envelope = click_uv * age / RINGING_TAU_S * np.exp(1 - age / RINGING_TAU_S)
    return ClickResponse(envelope * np.sin(2 * np.pi * igf * age), BUILT_RATE_HZ, RINGING_DELAY_S)
