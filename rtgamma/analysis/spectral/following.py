"""Whether the EEG keeps step with a sound's rhythm, steady or swept, in a short window.

Each trial gives one complex amplitude. It is divided by that trial's RMS in the band around the
rhythm, so that noisy trials count for less, and Hotelling's T² tests the mean. Dividing by the
power instead finds fewer responses, since so short a window tells it only roughly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from rtgamma.analysis.mains import without_trend
from rtgamma.analysis.peaks import within
from rtgamma.analysis.stats.hotelling import RunningHotelling

_TAPERED_SHARE = 0.5  # of the window; with less, the slow waves after an onset leak in at 20 Hz
# The noise is measured this far to either side: further down, alpha would stand for it.
_NOISE_SHARE_OF_RATE, _WIDEST_NOISE_HZ = 0.4, 15.0
# Locking is no response if the time before the onsets has it too, at this p and share of its size.
_LOCKED_P, _LOCKED_SHARE = 0.05, 0.5
_LEAST_SHARE_OF_A_HALF = 0.2  # a steady response has half of itself in each half of the window


@dataclass(frozen=True)
class Following:
    """Arrays of (n_channels,)."""

    n: np.ndarray
    p: np.ndarray  # corrected for the delays tried; NaN with too few trials
    at_most_uv: np.ndarray  # the largest amplitude that the noise could hide
    is_locked_before: np.ndarray  # as a steady line is, to onsets that come whole cycles apart
    is_sustained: np.ndarray  # through both halves of the window, as a transient is not


class RunningFollowing:
    """`cycles` counts the rhythm's cycles up to each time. `times` must start before 0.

    A delay only turns a steady rhythm's phase, but shifts a sweep's frequency, so several
    `delays_s` can be tried.
    """

    def __init__(
        self,
        times: np.ndarray,
        span_s: tuple[float, float],
        cycles: Callable[[np.ndarray], np.ndarray],
        n_channels: int,
        delays_s: Sequence[float] = (0.0,),
    ) -> None:
        self._window = within(times, span_s)
        inside, onset = times[self._window], int(np.searchsorted(times, 0))
        turns = cycles(inside[:, None] - np.asarray(delays_s))
        self._basis = _tapered(turns)
        rising = np.sin(np.linspace(0, np.pi / 2, inside.size))[:, None] ** 2
        self._late_basis = rising * self._basis
        n_before = min(onset, inside.size)
        self._before, self._before_basis = (
            slice(onset - n_before, onset),
            _tapered(turns[:n_before]),
        )

        middle, length_s = turns[:, len(delays_s) // 2, None], inside[-1] - inside[0]
        n_cycles = float(np.ptp(middle))
        reach = int(min(_NOISE_SHARE_OF_RATE * n_cycles, _WIDEST_NOISE_HZ * length_s))
        bins = np.outer(inside / length_s, np.arange(-reach, reach + 1))
        self._noise_basis = _tapered(middle + bins)

        self._during = RunningHotelling(n_channels, len(delays_s))
        self._at_rest = RunningHotelling(n_channels, len(delays_s))
        self._late = np.zeros((n_channels, len(delays_s)), complex)
        self._weight = np.zeros(n_channels)

    def add(self, data: np.ndarray, usable: np.ndarray) -> None:
        """Take a trial of (n_channels, n_times) µV without mains."""
        inside, before = without_trend(data[:, self._window]), without_trend(data[:, self._before])
        noise = np.linalg.norm(inside @ self._noise_basis, axis=1, keepdims=True) + 1e-12
        self._during.add(inside @ self._basis / noise, usable)
        self._at_rest.add(before @ self._before_basis / noise, usable)
        self._late += usable[:, None] * (inside @ self._late_basis) / noise
        self._weight += usable / noise[:, 0]

    def state(self) -> Following:
        p = self._during.p_value()
        best = np.arange(len(p)), np.nan_to_num(p, nan=1).argmin(axis=1)
        total = self._during.total[best]
        is_as_large = np.abs(self._at_rest.total[best]) > _LOCKED_SHARE * np.abs(total)
        late_share = (self._late[best] * total.conj()).real / (np.abs(total) ** 2 + 1e-100)
        largest = self._during.largest_total().max(axis=1)
        return Following(
            n=self._during.n,
            p=np.minimum(p[best] * p.shape[1], 1),
            at_most_uv=largest / np.where(self._weight > 0, self._weight, np.nan),
            is_locked_before=is_as_large & (self._at_rest.p_value()[best] < _LOCKED_P),
            is_sustained=np.minimum(late_share, 1 - late_share) > _LEAST_SHARE_OF_A_HALF,
        )


def _tapered(turns: np.ndarray) -> np.ndarray:
    """(n_times, n_rhythms): `data @` it is the complex amplitude of each rhythm."""
    taper = signal.windows.tukey(len(turns), _TAPERED_SHARE)
    return (2 * taper / taper.sum())[:, None] * np.exp(-2j * np.pi * turns)
