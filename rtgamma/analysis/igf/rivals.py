"""Activity that is locked to the markers and yet is no response to the clicks.

Any sound or picture evokes a burst. Mains and flicker are steady tones, and lock to regular
onsets. Earphone current changes sign from click to click, which no neural response does. What
leaks without changing sign is a spike that comes before the brainstem's first waves.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rtgamma.analysis.igf.average import Average, Lock
from rtgamma.analysis.igf.band import Band
from rtgamma.analysis.igf.prior import DELAYS_S

Kind = Literal["burst", "tone", "earphone", "spike", "late spike"]

SHORTEST_NEURAL_DELAY_S = 0.004  # wave V comes near 6 ms

_BURST_SIGMAS_HZ = (1.5, 4.0, 10.0)
_SPIKE_SLOPES = (-1, 0, 1)  # powers of the frequency: leakage may be integrated or differentiated
_ENERGIES = np.array([10.0, 1e2, 1e3, 1e4])  # a rival's, over the noise's; equally likely
_CLEAR_LOG_ODDS = 5.0
_N_BEST = 6
_ALIKE = 0.03  # shapes that differ by less are one, or together they could fit any response
_LOG_COST_PER_SHAPE = 2.0  # twice what fitting one more gains in noise


@dataclass(frozen=True)
class Terms:
    """On which a kind of rival competes with a response."""

    log_odds: float  # before the data: for being rarer, and for the places that are tried
    # A response resembles each kind a little. A rival is tried beside it only if it has this
    # share of the response's evidence.
    least_share_beside: float
    # A real brain adapts, so the model misses part of a true response, which a free shape can
    # take. The rival must lead by this factor.
    lead: float = 1.0


_TERMS: dict[Kind, Terms] = {
    "burst": Terms(-6.0, 0.35, lead=1.15),
    "tone": Terms(-5.0, 0.2, lead=1.15),
    "earphone": Terms(-6.0, 0.05),
    "spike": Terms(-3.0, 0.2),
    # Leakage on a rig of unknown latency. The muscle behind the ear answers with a spike too, so
    # only a bare one counts, and only if it fits far better than any real response.
    "late spike": Terms(-12.0, np.inf),
}


@dataclass(frozen=True)
class _Family:
    lock: Lock
    shapes: np.ndarray  # (n_shapes, n_bins)
    delays: np.ndarray  # (n_delays, n_bins)


@dataclass(frozen=True)
class Rival:
    kind: Kind
    lock: Lock
    log_odds: float  # against noise, after the data
    log_cost: float  # what its freedom takes off the log likelihood of fitting all `shapes`
    shapes: np.ndarray  # (n, n_bins): the best few of its kind, which span what one would miss

    @property
    def terms(self) -> Terms:
        return _TERMS[self.kind]

    def removed_from(self, spectra: np.ndarray, average: Average, gains: np.ndarray) -> np.ndarray:
        """`spectra`, like the average's, less this rival's fit in each channel."""
        driven = self.shapes * average.drives[self.lock]
        sizes = np.linalg.lstsq((driven * gains).T, (spectra[self.lock] * gains).T, rcond=_ALIKE)[0]
        return spectra - average.overlaps[:, self.lock, None] * (sizes.T @ driven)


class Rivals:
    def __init__(self, band: Band) -> None:
        freqs = band.freqs
        bursts = [
            np.exp(-(((freqs - hz) / sigma) ** 2) / 2).round(9)
            for sigma in _BURST_SIGMAS_HZ
            for hz in np.arange(freqs[0], freqs[-1] + sigma, sigma)
        ]
        tones_hz = np.arange(freqs[0], freqs[-1], band.step_hz / 3)
        tones = band.spectrum(np.cos(2 * np.pi * np.outer(tones_hz, band.epoch_times)))
        spikes = [(freqs / freqs.mean()) ** slope for slope in _SPIKE_SLOPES]
        is_early = DELAYS_S < SHORTEST_NEURAL_DELAY_S

        kinds: dict[Kind, tuple[Lock, ArrayLike, np.ndarray]] = {
            "burst": (Lock.MARKER, bursts, band.times),
            "tone": (Lock.MARKER, tones, band.epoch_times[:1]),
            "earphone": (Lock.POLARITY, spikes, DELAYS_S),
            "spike": (Lock.CLICKS, spikes, DELAYS_S[is_early]),
            "late spike": (Lock.CLICKS, np.ones((1, freqs.size)), DELAYS_S[~is_early]),
        }
        self._families = {
            kind: _Family(lock, np.array(shapes, np.complex64, order="C"), band.delays(delays_s))
            for kind, (lock, shapes, delays_s) in kinds.items()
        }

    def clear(self, white: np.ndarray, drives: np.ndarray) -> list[Rival]:
        """The best of each kind that stands out of the noise, whatever else might explain it.

        `white` and `drives` are one channel's (n_locks, n_bins), with noise of variance 1.
        """
        found, white, drives = [], white.conj().astype(np.complex64), drives.astype(np.float32)
        for kind, family in self._families.items():
            shapes = family.shapes * drives[family.lock]
            norms = np.einsum("sf,sf->s", shapes.view(np.float32), shapes.view(np.float32))
            matches = (family.delays * white[family.lock]) @ shapes.T
            energies = (np.abs(matches) ** 2 / (norms + 1e-30)).ravel()
            logs = energies.max() * _ENERGIES / (1 + _ENERGIES) - np.log1p(_ENERGIES)
            log_odds = _TERMS[kind].log_odds + np.logaddexp.reduce(logs) - np.log(logs.size)
            if log_odds < _CLEAR_LOG_ODDS:
                continue
            best = np.argpartition(energies, -_N_BEST)[-_N_BEST:]
            delay, shape = np.divmod(best, len(shapes))
            spectra = family.delays[delay] * family.shapes[shape]
            log_cost = energies.max() - log_odds + _LOG_COST_PER_SHAPE * (_N_BEST - 1)
            found.append(Rival(kind, family.lock, float(log_odds), float(log_cost), spectra))
        return found
