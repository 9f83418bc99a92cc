"""One condition's resting spectrum, as its segments come."""

import numpy as np

from rtgamma.analysis.averages import RunningMean

BANDS_HZ = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),  # below either mains, so that labs can be compared
}
# Blinks and sway that pass the limit in µV still bury alpha. They show as delta power this many
# times its lower quartile, which pink noise reaches in about one segment of 100.
SLOW_OVER_CALM = 5.0


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def band_power(hz: np.ndarray, density: np.ndarray, band: str) -> np.ndarray:
    """The µV² in a band of (..., n_hz) µV²/Hz; NaN if not all of it is sampled."""
    low, high = BANDS_HZ[band]
    power = density[..., (hz >= low) & (hz < high)].sum(axis=-1) * hz[0]
    return power if high <= hz[-1] + hz[0] else power * np.nan


class RunningSpectrum:
    """Each channel's mean periodogram, and each segment's mean over the `focus` rows."""

    def __init__(self, hz: np.ndarray, n_channels: int, focus: list[int]) -> None:
        self.n_segments = 0
        self.channels = RunningMean(n_channels, hz.size)
        self._hz, self._focus = hz, focus
        self._at_focus: list[np.ndarray] = []

    def add(self, power: np.ndarray, usable: np.ndarray) -> None:
        self.n_segments += 1
        self.channels.add(power, usable)
        if rows := [row for row in self._focus if usable[row]]:
            self._at_focus.append(power[rows].mean(axis=0))

    @property
    def at_focus(self) -> np.ndarray:
        """(n_segments, n_hz) µV²/Hz, of the segments that are usable and calm at the focus."""
        spectra = np.reshape(self._at_focus, (-1, self._hz.size))
        slow = band_power(self._hz, spectra, "delta")
        return spectra[slow <= SLOW_OVER_CALM * np.quantile(slow, 0.25)] if slow.size else spectra

    def band_power(self, band: str) -> np.ndarray:
        """(n_channels,) µV²; NaN for a channel without a usable segment."""
        return band_power(self._hz, self.channels.mean_or_nan(), band)
