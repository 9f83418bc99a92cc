"""The running measures of the response to one condition's chirps."""

import numpy as np

from rtgamma.analysis.peaks import FEWEST_TRIALS, within
from rtgamma.analysis.spectral.following import RunningFollowing
from rtgamma.analysis.spectral.wavelet_maps import TrialMeans, UnitEnergyWavelets, WaveletMaps
from rtgamma.analysis.stats.phase_locking import chance_itc
from rtgamma.protocols.amchirp.design import GAMMA_POWER_HZ, MAP_S, REGIONS, SWEEP, Region

# Of the brain and the rig together. Halfway between two of these, a response loses under 5%.
DELAYS_S = (0.0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12)
LOWEST_CURVE_HZ = 10.0  # the sweep passes slower rates during the response to its onset
CURVE_LAG_S = 0.1  # the curve averages this long after the sweep has passed each rate
_PER_HZ = 2 / 1000  # from the maps' µV²·ms to one-sided µV²/Hz


def curve_rates(wavelets: UnitEnergyWavelets) -> np.ndarray:
    return wavelets.freqs[within(wavelets.freqs, (LOWEST_CURVE_HZ, SWEEP.top_hz))]


class RunningChirps:
    """Its measures have a row a channel, and NaN with too few trials or too slow a device."""

    def __init__(self, times: np.ndarray, wavelets: UnitEnergyWavelets, n_channels: int) -> None:
        self.n_trials, self._wavelets = 0, wavelets
        self.maps = WaveletMaps(wavelets, n_channels, (MAP_S[0], 0.0))
        self.tests = {
            name: RunningFollowing(times, region.tested_s, SWEEP.cycles, n_channels, DELAYS_S)
            for name, region in REGIONS.items()
            if region.tested_s and region.top_hz <= wavelets.freqs[-1]
        }

    def add(self, data: np.ndarray, usable: np.ndarray) -> None:
        self.n_trials += 1
        self.maps.add(data, usable)
        for test in self.tests.values():
            test.add(data, usable)

    def region(self, region: Region) -> dict[str, np.ndarray]:
        """By their JSON keys."""
        known = self._known(region.top_hz)
        itc = consistency = known
        if np.isfinite(known).any():
            boxes = [self._box(hz, (ms[0] / 1000, ms[1] / 1000)) for hz, ms in region.boxes]
            itc = known * np.mean([box.itc.mean(axis=(1, 2)) for box in boxes], axis=0)
            consistency = known * np.mean([box.ppc.mean(axis=(1, 2)) for box in boxes], axis=0)
        return {"itc": itc, "itc_corrected": itc - chance_itc(self.maps.n), "ppc": consistency}

    def gamma_power_db(self) -> np.ndarray:
        """The single trials' power with no baseline taken off, in dB re 1 µV²/Hz."""
        density = _PER_HZ * self._box(GAMMA_POWER_HZ, MAP_S).energy
        return self._known(GAMMA_POWER_HZ[1]) * 10 * np.log10(density + 1e-30).mean(axis=(1, 2))

    def ppc_by_rate(self) -> np.ndarray:
        """(n_channels, n_rates) along the sweep, at `curve_rates`."""
        rates = curve_rates(self._wavelets)
        boxes = [
            self._box((hz, hz), (at_s, at_s + CURVE_LAG_S))
            for hz, at_s in zip(rates, rates / SWEEP.hz_per_s, strict=True)
        ]
        return self._known(0)[:, None] * np.array([box.ppc.mean(axis=(1, 2)) for box in boxes]).T

    def _known(self, top_hz: float) -> np.ndarray:
        is_in_band = top_hz <= self._wavelets.freqs[-1]
        return np.where((self.maps.n >= FEWEST_TRIALS) & is_in_band, 1.0, np.nan)

    def _box(self, band_hz: tuple[float, float], span_s: tuple[float, float]) -> TrialMeans:
        wavelets = self._wavelets
        return self.maps.means(
            freqs=within(wavelets.freqs, band_hz), times=within(wavelets.times, span_s)
        )
