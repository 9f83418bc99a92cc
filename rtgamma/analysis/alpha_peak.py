"""The alpha peak of a resting spectrum, and whether it stands over the 1/f background."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from rtgamma.analysis.mains import without_trend

BACKGROUND_HZ = (2.0, 30.0)  # above drift, and below most muscle and any amplifier's low-pass
PEAK_REACH_HZ = 0.5  # on either side of a candidate
FLANK_HZ = (2.0, 3.5)  # from a candidate: past most of a rhythm, yet where the 1/f is straight
BEND_DB = 0.7  # over both flanks: what a mere bend gives, even one from flat to 1/f⁴
LEAST_HEIGHT_DB = 1.0  # over the background, which is itself known no better
FEWEST_SEGMENTS = 10  # with fewer, their scatter is too little known for a test
_TINY = 1e-12
# The backgrounds that are tried. A floor is relative to the power law at the top of the range.
_EXPONENTS, _FLOORS = (
    grid.ravel() for grid in np.meshgrid(np.arange(0, 4.01, 0.1), [0, *np.geomspace(0.1, 1e3, 25)])
)


@dataclass(frozen=True)
class AlphaFit:
    """The best candidate. It is a peak only if it `rises`, and `p_value` bears its `n_tests`."""

    hz: float
    height_db: float  # over the background
    rises: bool  # it is a local maximum, `LEAST_HEIGHT_DB` over the background
    p_value: float  # that it is at most `BEND_DB` over one of its flanks; uncorrected
    n_tests: int
    background: np.ndarray  # µV²/Hz, at each frequency of the spectrum


def periodogram(data: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the Hann-tapered density of (..., n_times) µV in µV²/Hz, without 0 Hz."""
    taper = np.hanning(data.shape[-1] + 1)[:-1]
    power = np.abs(fft.rfft(without_trend(data) * taper)[..., 1:]) ** 2
    return fft.rfftfreq(taper.size, 1 / sfreq)[1:], power * 2 / (sfreq * (taper @ taper))


def fit_alpha(hz: np.ndarray, spectra: np.ndarray, band_hz: tuple[float, float]) -> AlphaFit | None:
    """Search (n_segments, n_hz) periodograms for a peak in `band_hz`. None if they are too few."""
    mean = spectra.mean(axis=0) if len(spectra) >= FEWEST_SEGMENTS else np.zeros(1)
    if not (mean > 0).all():
        return None
    background = _background(hz, mean, band_hz)
    flat = spectra / background
    offsets = (hz - hz[:, None]).round(6)
    centres = flat @ _averaging(np.abs(offsets) <= PEAK_REACH_HZ)
    level_db = 10 * np.log10(centres.mean(axis=0))
    bins = np.flatnonzero((hz >= band_hz[0] - hz[0] / 2) & (hz <= band_hz[1] + hz[0] / 2))
    low_p, high_p = (
        _rise_p(centres[:, bins], flat @ _averaging((away >= FLANK_HZ[0]) & (away <= FLANK_HZ[1])))
        for away in (-offsets[bins], offsets[bins])
    )
    before, level, after = level_db[bins - 1], level_db[bins], level_db[bins + 1]
    rises = (level > before) & (level >= after) & (level >= LEAST_HEIGHT_DB)
    best = np.lexsort((level, rises))[-1]
    # The top of the parabola through the three highest points.
    bend = before[best] - 2 * level[best] + after[best]
    shift = (before[best] - after[best]) / (2 * bend) if rises[best] else 0.0
    peak_hz = float(hz[bins[best]] + shift * hz[0])
    p_value = float(max(low_p[best], high_p[best]))
    return AlphaFit(peak_hz, float(level[best]), bool(rises[best]), p_value, bins.size, background)


def _background(hz: np.ndarray, power: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """A power law over a flat floor, fitted beside the band, then without peaks such as beta.

    Dry electrodes and muscle raise the floor, and a bare power law would then pass over alpha.
    """
    fitted = (hz >= BACKGROUND_HZ[0]) & (hz <= BACKGROUND_HZ[1])
    fitted &= (hz < band_hz[0] - 1) | (hz > band_hz[1] + 1)
    relative = hz / BACKGROUND_HZ[1]
    shapes = relative[fitted] ** -_EXPONENTS[:, None] + _FLOORS[:, None]
    excess = np.log(power[fitted] / shapes)
    weights = 1 / hz[fitted]  # each octave counts alike
    for _ in range(2):
        offsets = np.average(excess, axis=1, weights=weights)
        best = ((excess - offsets[:, None]) ** 2 @ weights).argmin()
        weights = weights * (excess[best] <= np.quantile(excess[best], 2 / 3))
    return np.exp(offsets[best]) * (relative ** -_EXPONENTS[best] + _FLOORS[best])


def _averaging(members: np.ndarray) -> np.ndarray:
    return (members / members.sum(axis=1, keepdims=True)).T


def _rise_p(centres: np.ndarray, flanks: np.ndarray) -> np.ndarray:
    """The p that the ratio of two (n_segments, n) powers' means is at most `BEND_DB`.

    Its error is the jackknife's, so one loud segment makes no peak.
    """
    n, centre, flank = len(centres), centres.sum(axis=0), flanks.sum(axis=0)
    without_each = np.log((centre - centres).clip(_TINY) / (flank - flanks).clip(_TINY))
    error = np.sqrt(n - 1) * without_each.std(axis=0)
    excess = np.log(centre / flank / 10 ** (BEND_DB / 10))
    return special.stdtr(n - 1, -excess / error.clip(_TINY))
