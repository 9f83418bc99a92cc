"""Activity that is locked to the markers and yet is no response to the chirp.

Any sound or picture evokes a burst. Mains and flicker are steady tones, and lock to regular
onsets. Earphone current changes sign from click to click, which no neural response does.
"""

from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.igf.band import Band
from rtgamma.analysis.igf.evidence import scan_shapes
from rtgamma.analysis.igf.noise import Whitened
from rtgamma.analysis.igf.templates import LATENCIES_S

_BURST_SIGMAS_HZ = (1.5, 4.0, 10.0)
_N_BEST = 6


@dataclass(frozen=True)
class Rival:
    kind: str  # "burst", "tone" or "earphone"
    log_bayes_factor: float
    spectra: np.ndarray  # (n, n_bins): the best few of its kind, which span what one would miss


class Rivals:
    def __init__(self, band: Band, clicks_s: np.ndarray) -> None:
        lowest, highest = band.freqs[[0, -1]]
        bursts = [
            np.exp(-(((band.freqs - hz) / sigma) ** 2) / 2).round(9)
            for sigma in _BURST_SIGMAS_HZ
            for hz in np.arange(lowest, highest + sigma, sigma)
        ]
        tones_hz = np.arange(lowest, highest, band.step_hz / 3)
        tones = band.spectrum(np.cos(2 * np.pi * np.outer(tones_hz, band.epoch_times)))
        alternating = (-1) ** np.arange(clicks_s.size) @ band.impulses(clicks_s)
        kinds = {
            "burst": (bursts, band.impulses(band.times)),
            "tone": (tones, band.delays(np.zeros(1))),
            "earphone": ([alternating], band.delays(LATENCIES_S)),
        }
        self._kinds = {
            kind: (np.array(shapes, np.complex64), delays)
            for kind, (shapes, delays) in kinds.items()
        }

    def strongest(self, data: Whitened, n_trials: int) -> Rival:
        found = []
        for kind, (shapes, delays) in self._kinds.items():
            scan = scan_shapes(data, shapes, delays, n_trials)
            best = np.argpartition(scan.logs.ravel(), -_N_BEST)[-_N_BEST:]
            found.append(
                Rival(kind, scan.top, delays[best // len(shapes)] * shapes[best % len(shapes)])
            )
        return max(found, key=lambda rival: rival.log_bayes_factor)
