"""Multiple band frequency analysis (Asano et al.): a bank of 1 Hz band-passes.

The paper does not give its filter. Ours is the simplest causal one, a two-pole resonator: it
starts to ring at once, and nothing that follows the stimulus reaches the prestimulus baseline.
A zero-phase filter this narrow would put most of the response there.
"""

import numpy as np
from scipy import fft

from rtgamma.analysis.zero_phase import without_end_line

BANDWIDTH_HZ = 1.0
BIN_S = 0.01
LEAD_IN_S = 1.6  # five times that: what came earlier is down to 0.7%
LEAD_OUT_S = 0.2
_ENVELOPE_HZ = 300.0


class BandBank:
    """Filters at `freqs` for signals on `times`, read out in 10 ms bins over `span_s`.

    With LEAD_IN_S and LEAD_OUT_S around the span, it gives what filtering the continuous
    signal gives.
    """

    def __init__(
        self, sfreq: float, times: np.ndarray, freqs: np.ndarray, span_s: tuple[float, float]
    ) -> None:
        edges = span_s[0] + BIN_S * np.arange(round((span_s[1] - span_s[0]) / BIN_S) + 1)
        self.bin_times = edges[:-1] + BIN_S / 2
        self._n_fft = fft.next_fast_len(times.size, real=True)
        duration_s = self._n_fft / sfreq
        self._n_out = fft.next_fast_len(round(duration_s * _ENVELOPE_HZ))
        self._edges = np.round((edges - times[0]) / duration_s * self._n_out).astype(int)

        # Positive frequencies alone give the analytic signal, whose size is the amplitude.
        hz, centre = fft.rfftfreq(self._n_fft, 1 / sfreq)[: self._n_out], freqs[:, None]
        gains = hz * BANDWIDTH_HZ / (hz * BANDWIDTH_HZ + 1j * (hz**2 - centre**2))
        self._gains = (gains * 2 * self._n_out / self._n_fft).astype(np.complex64)

    def amplitude(self, data: np.ndarray) -> np.ndarray:
        """(..., n_times) µV to (..., n_freqs, n_bins) mean amplitude in µV."""
        spectrum = fft.rfft(without_end_line(data), self._n_fft)[..., None, : self._n_out]
        analytic = fft.ifft(spectrum.astype(np.complex64) * self._gains, self._n_out)
        envelope = np.abs(analytic[..., self._edges[0] : self._edges[-1]])
        sums = np.add.reduceat(envelope, self._edges[:-1] - self._edges[0], axis=-1)
        return sums / np.diff(self._edges)
