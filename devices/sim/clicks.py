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

# The built-in response. At an IGF of 40 Hz, how far below and above it 90% of the peak is left.
REACH_BELOW_HZ = 3.9
REACH_ABOVE_HZ = 2.1
PERSONAL_SPREAD = 0.1  # the size and both reaches vary by up to this share
CONDUCTION_S = 0.015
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


def tuned_response(igf: float, peak_uv: float, rng: np.random.Generator) -> ClickResponse:
    """An invented response whose steady-state amplitude, 2 f |H(f)|, is largest at `igf`.

    That amplitude is peak / (1 + u²). u is the distance from the IGF in widths, which are larger
    below it than above, so the curve is lopsided whatever they are and its peak does not move.
    """
    size, below, above = rng.uniform(1 - PERSONAL_SPREAD, 1 + PERSONAL_SPREAD, 3)
    n = 4 * BUILT_RATE_HZ
    freqs = np.fft.rfftfreq(n, 1 / BUILT_RATE_HZ).clip(min=1e-6)
    below_hz, above_hz = np.sqrt(igf / 40) * np.array(
        [below * REACH_BELOW_HZ, above * REACH_ABOVE_HZ]
    )
    side = (1 + np.tanh((freqs - igf) / above_hz)) / 2  # a corner would ring for seconds
    width_hz = 3 * (below_hz + side * (above_hz - below_hz))  # 90% is left at u = 1/3
    # The last factor takes the amplitude to 0 with the rate, as it does for any finite response.
    u_squared = ((freqs - igf) / width_hz) ** 2 * (1 + igf / freqs) / 2
    gain = size * peak_uv / (1 + u_squared) / (2 * freqs)
    uv = BUILT_RATE_HZ * _minimum_phase(gain)[: int(BUILT_LENGTH_S * BUILT_RATE_HZ)]
    return ClickResponse(uv, BUILT_RATE_HZ, CONDUCTION_S)


def _minimum_phase(gain: np.ndarray) -> np.ndarray:
    """The causal impulse response with this gain that is over soonest, by the folded cepstrum."""
    cepstrum = np.fft.irfft(np.log(gain))
    half = cepstrum.size // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))
