"""What the response to one click may look like, before any trial: a mixture of Gaussian priors.

The shares, widths and decays below are judgements, on which the estimate hardly depends: with
resonances 3 to 6 Hz wide and 45 to 80% for real responses, the share kept varied by 0.005.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

PRIOR_FILE = "click_prior.json"  # made by scripts/fit_click_prior.py

# From the marker. The brain's own delay is part of the response, so this is the rig's: up to
# 300 ms, or a little under 0 if it was calibrated too long.
DELAYS_S = np.arange(-0.03, 0.32, 0.0025)
# The steady-state amplitude at the best rate. Real people's lie within 0.3 to 2.6 µV; the others
# are for other references and levels, and for simulated responses.
SIZES_UV = np.array([0.1, 0.2, 0.35, 0.6, 1.0, 1.7, 3.0, 8.0, 30.0, 200.0])
SIZE_SHARES = np.array([0.05, 0.12, 0.23, 0.25, 0.2, 0.09, 0.035, 0.015, 0.007, 0.003])

_REAL_SHARE, _SMOOTH_SHARE, _RESONANT_SHARE = 0.5, 0.05, 0.45
_SMOOTH_DECAY_S = 0.045  # long enough for a peak 4 Hz wide
_RESONANT_DECAY_S = 0.025
_RESONANT_HALF_WIDTH_HZ = 5.0
_RESONANT_FLOOR = 0.1  # of the peak, far from it
_RESONANT_STEP_HZ = 3.0
_SMOOTH_RANK, _RESONANT_RANK = 14, 5  # complex terms, each of which is two real ones
_LAG_STEP_S = 0.008  # enough for the widest band allowed, 90 Hz with its margins
_LEAD_S = 0.048  # a tuning curve with no phase of its own rings before the click's delay as well


@dataclass(frozen=True)
class PriorFamily:
    """A response's spectrum in µV·s is `factors[i]` times standard normal numbers."""

    factors: np.ndarray  # (n_priors, n_freqs, rank) complex, for a size of 1 µV
    share: float


@dataclass(frozen=True, eq=False)
class RealShapes:
    """A factor of the second moments of real people's click responses."""

    step_s: float
    shapes: np.ndarray  # (rank, n_lags), from the click


@cache
def shipped_shapes() -> RealShapes:
    stored = json.loads(files(__package__).joinpath(PRIOR_FILE).read_text("utf-8"))
    return RealShapes(stored["step_s"], np.array(stored["shapes"]))


def prior_families(
    freqs: np.ndarray, low_hz: float, high_hz: float, real: RealShapes
) -> list[PriorFamily]:
    """Real people's responses, any smooth decaying one, and resonances across the band."""

    def family(factors: list[np.ndarray], share: float) -> PriorFamily:
        amplitudes = 2 * freqs * np.linalg.norm(factors, axis=2)
        peaks = amplitudes[:, (freqs >= low_hz) & (freqs <= high_hz)].max(axis=1)
        return PriorFamily(factors / peaks[:, None, None], share)

    def resonance(hz: float) -> np.ndarray:
        passed = (1 + ((freqs - hz) / _RESONANT_HALF_WIDTH_HZ) ** 4) ** -0.5
        gain = _RESONANT_FLOOR + (1 - _RESONANT_FLOOR) * passed
        return _decaying_noise(freqs, gain, _RESONANT_DECAY_S, _RESONANT_RANK)

    lags = real.step_s * np.arange(real.shapes.shape[1])
    smooth = _decaying_noise(freqs, np.ones(freqs.size), _SMOOTH_DECAY_S, _SMOOTH_RANK)
    centres = np.linspace(low_hz, high_hz, round((high_hz - low_hz) / _RESONANT_STEP_HZ) + 1)
    return [
        family([_fourier(freqs, lags) @ real.shapes.T], _REAL_SHARE),
        family([smooth], _SMOOTH_SHARE),
        family([resonance(hz) for hz in centres], _RESONANT_SHARE),
    ]


def _fourier(freqs: np.ndarray, lags_s: np.ndarray) -> np.ndarray:
    return np.exp(-2j * np.pi * np.outer(freqs, lags_s))


def _decaying_noise(freqs: np.ndarray, gain: np.ndarray, decay_s: float, rank: int) -> np.ndarray:
    """(n_freqs, 2 · rank): a response of any phase, whose tuning curve follows `gain`."""
    lags = np.arange(-_LEAD_S, 6 * decay_s, _LAG_STEP_S)
    factor = gain[:, None] * _fourier(freqs, lags) * np.exp(-np.abs(lags) / decay_s)
    leading = factor @ np.linalg.eigh(factor.conj().T @ factor)[1][:, -rank:]
    return np.hstack([leading, 1j * leading]) / freqs[:, None]
