"""The responses that a brain with a given IGF might give to the clicks in use.

No one shape is assumed. The fit averages over all of these, each as likely as it fits.
"""

from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.igf.band import Band
from rtgamma.analysis.igf.clicks import click_rates

LATENCIES_S = np.arange(-0.03, 0.4, 0.01)  # a rig's 300 ms and the brain's own delay

N_FLAT = 4

_HALF_WIDTHS_HZ = (2.5, 4.0, 6.0, 9.0)  # from the peak to half power
# Half-width in Hz, and gain far from the peak, of responses that follow the click rate.
_GAIN_CURVES = (
    *((width, 0.0) for width in (2.5, 3.3, 4.3, 6.0, 9.0)),
    *((2.5, 0.25), (3.5, 0.15), (5.0, 0.15), (4.0, 0.3), (6.5, 0.3), (3.5, 0.5)),
)
_ADAPTED, _ADAPTATION_S = 0.55, 0.4
_FLAT_PRIOR = 0.05
_SCOUT_MATCH = 0.88  # share of any template's energy that some scout must catch


@dataclass(frozen=True)
class Templates:
    """Spectra on a `Band` at zero latency. The first `N_FLAT` shapes have no peak."""

    igfs_hz: np.ndarray  # (n_igfs,)
    spectra: np.ndarray  # (n_shapes, n_igfs, n_bins) complex64
    prior: np.ndarray  # (n_shapes,), adding up to 1
    scouts: np.ndarray  # (n, n_bins): a few that come near them all, for a search of every latency
    clicks: np.ndarray  # (n_bins,)


def response_templates(band: Band, clicks_s: np.ndarray) -> Templates:
    igfs = np.linspace(band.low_hz, band.high_hz, round(band.high_hz - band.low_hz) + 1)
    flat, shapes = [], []
    for remaining in (1.0, _ADAPTED):
        clicks = _adaptation(clicks_s - clicks_s[0], remaining) @ band.impulses(clicks_s)
        flat += [np.tile(clicks, (igfs.size, 1)), _following(band, clicks_s, igfs, 1, 1, remaining)]
        for width in _HALF_WIDTHS_HZ:
            shapes += [clicks * kernel for kernel in _ringing(band.freqs, igfs[:, None], width)]
        for width, floor in _GAIN_CURVES:
            shapes.append(_following(band, clicks_s, igfs, width, floor, remaining))

    clicks = band.impulses(clicks_s).sum(axis=0)
    spectra = np.array([*flat, *shapes])
    spectra /= np.linalg.norm(spectra, axis=-1, keepdims=True)
    prior = np.repeat(
        [_FLAT_PRIOR / N_FLAT, (1 - _FLAT_PRIOR) / len(shapes)], [N_FLAT, len(shapes)]
    )
    spectra = spectra.astype(np.complex64)
    return Templates(igfs, spectra, prior, _scouts(spectra.reshape(-1, clicks.size)), clicks)


def _scouts(spectra: np.ndarray) -> np.ndarray:
    """Each next one is the spectrum that those before it match worst."""
    chosen, match = [], np.zeros(len(spectra))
    while match.min() < _SCOUT_MATCH:
        chosen.append(spectra[match.argmin()])
        match = np.maximum(match, np.abs(spectra @ chosen[-1].conj()) ** 2)
    return np.array(chosen)


def _adaptation(elapsed_s: np.ndarray, remaining: float) -> np.ndarray:
    return remaining + (1 - remaining) * np.exp(-elapsed_s.clip(min=0) / _ADAPTATION_S)


def _bell(widths_off: np.ndarray) -> np.ndarray:
    return 2 ** (-(widths_off**2) / 2)


def _ringing(freqs: np.ndarray, igfs: np.ndarray, width: float) -> list[np.ndarray]:
    """Transfer functions of a ringing after each click: abrupt, rising first, and symmetric."""
    off, mirrored = (freqs - igfs) / width, (freqs + igfs) / width
    return [1 / (1 + 1j * off) - 1 / (1 + 1j * mirrored), 1 / (1 + 0.644j * off) ** 2, _bell(off)]


def _following(
    band: Band, clicks_s: np.ndarray, igfs: np.ndarray, width: float, floor: float, remaining: float
) -> np.ndarray:
    """(n_igfs, n_bins): a wave in step with the clicks, as large as the gain at their rate."""
    times = band.epoch_times
    phase = 2 * np.pi * np.interp(times, clicks_s, np.arange(clicks_s.size))
    rate = np.interp(times, (clicks_s[1:] + clicks_s[:-1]) / 2, click_rates(clicks_s))
    level = _adaptation(times - clicks_s[0], remaining)
    level *= (times >= clicks_s[0]) & (times <= clicks_s[-1])
    gain = floor + (1 - floor) * _bell((rate - igfs[:, None]) / width)
    return band.spectrum(gain * level * np.cos(phase))
