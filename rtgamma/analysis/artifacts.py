"""Artifact rejection that says why, with limits that suit the electrodes."""

from collections import deque

import numpy as np
from scipy.ndimage import uniform_filter1d

GEL_LIMIT_UV = 150.0  # above alpha and evoked responses, and passed by a large blink
DRY_LIMIT_UV = 300.0  # dry electrodes wander more, at no cost to the gamma band
FLAT_UV = 0.05  # far under any amplifier's own noise
# A trial is odd when it is this many times the channel's usual one.
ODD_AMPLITUDE = 3.0
ODD_FAST_ACTIVITY = 3.5
TRIALS_REMEMBERED = 50
TRIALS_TO_KNOW_USUAL = 5  # their median stands two artifacts
SLOW_WINDOW_S = 0.05  # a moving mean this long keeps a blink, and takes out muscle
SLOW_SHARE = 0.6  # of a large peak, left after that mean; it only chooses the reason's name
PIECE_S = 0.4  # a blink touches two such pieces of a trial at most,
QUIET_QUANTILE = 0.25  # so this quantile of them is free of blinks even if every trial has one
PEAK_OVER_QUIET = 2.0  # a trial's peak over a quiet piece's swing; slow waves seldom add more


def piece_swings(data: np.ndarray, sfreq: float) -> np.ndarray:
    """(n_channels, n_pieces) from peak to peak, in successive pieces of about `PIECE_S`."""
    n_pieces = max(1, round(data.shape[1] / sfreq / PIECE_S))
    length = data.shape[1] // n_pieces
    return np.ptp(data[:, : n_pieces * length].reshape(len(data), n_pieces, length), axis=2)


def quiet_swing(swings: np.ndarray) -> np.ndarray:
    """(n_channels,) the size of the background, from `piece_swings`."""
    return np.quantile(swings, QUIET_QUANTILE, axis=1)


class ArtifactScreen:
    """Judges trials in order, channel by channel.

    A given `limit_uv` is fixed, as in a paper. Without one, the limit starts at
    `lowest_limit_uv`, or else the electrodes' own, and rises for a channel that is always large,
    since the quality monitor, not the loss of every trial, should deal with that. With
    `lowest_limit_uv` it follows only the background between events, so frequent blinks never
    raise it.
    """

    def __init__(
        self,
        sfreq: float,
        electrodes: str,
        limit_uv: float | None = None,
        *,
        lowest_limit_uv: float | None = None,
    ) -> None:
        self._slow_samples = max(2, round(SLOW_WINDOW_S * sfreq))
        self._limit_is_fixed = limit_uv is not None
        usual_limit_uv = GEL_LIMIT_UV if electrodes == "gel" else DRY_LIMIT_UV
        self._limit_uv = limit_uv or lowest_limit_uv or usual_limit_uv
        self._sfreq, self._follows_background = sfreq, lowest_limit_uv is not None
        self._history: deque[np.ndarray] = deque(maxlen=TRIALS_REMEMBERED)

    def check(self, data: np.ndarray, good: np.ndarray) -> tuple[str | None, np.ndarray]:
        """The reason to reject the trial, or None, and which channels are usable in it.

        `data` is (n_channels, n_times) µV without mains. A trial is rejected when fewer than
        half of its good channels are usable.
        """
        if not good.any():
            return "bad channels", good.copy()
        centred = data - data.mean(axis=-1, keepdims=True)
        slow = uniform_filter1d(centred, self._slow_samples, axis=-1, mode="reflect")
        peak = np.abs(centred).max(axis=-1)
        fast = (centred - slow).std(axis=-1)

        limit = np.full(len(data), self._limit_uv)
        fast_limit = np.full(len(data), np.inf)
        if len(self._history) >= TRIALS_TO_KNOW_USUAL:
            usual_peak, usual_fast = np.median(self._history, axis=0)
            fast_limit = np.where(usual_fast > FLAT_UV, ODD_FAST_ACTIVITY * usual_fast, np.inf)
            if not self._limit_is_fixed:
                limit = np.clip(ODD_AMPLITUDE * usual_peak, limit, ODD_AMPLITUDE * limit)
        background = peak
        if self._follows_background and not self._limit_is_fixed:
            quiet = quiet_swing(piece_swings(centred, self._sfreq))
            background = np.minimum(peak, PEAK_OVER_QUIET * quiet)
        self._history.append(np.stack([background, fast]))

        large = peak > limit
        is_slow = np.abs(slow).max(axis=-1) > SLOW_SHARE * peak
        faults = {
            "flat": peak < FLAT_UV,
            "blink or movement": large & is_slow,
            "muscle": fast > fast_limit,
            "large amplitude": large & ~is_slow,
        }
        usable = good & ~np.any(list(faults.values()), axis=0)
        if 2 * usable.sum() >= good.sum():
            return None, usable
        return max(faults, key=lambda reason: (faults[reason] & good).sum()), usable
