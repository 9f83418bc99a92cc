"""The IGF, its interval and the evidence for any response, from a weighted average of trials."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, map_coordinates

from rtgamma.analysis.igf.band import Band
from rtgamma.analysis.igf.curve import ResponseCurve, response_curve
from rtgamma.analysis.igf.evidence import (
    Scan,
    log_mean,
    log_ratios_for_weakest,
    scan_shapes,
    weigh,
)
from rtgamma.analysis.igf.noise import Average, Whitened, whiten
from rtgamma.analysis.igf.rivals import Rivals
from rtgamma.analysis.igf.templates import LATENCIES_S, N_FLAT, response_templates

# No template is the true shape. Past this log Bayes factor that matters more than the noise does.
_TRUSTED_EVIDENCE = 500.0
_SHAPE_ERROR_HZ = 0.55  # as from a lopsided peak
_FINE_STEP_HZ = 0.05
_EDGE_HZ = 0.75
_PEAK_SLACK_HZ = 2.0
_N_LATENCIES_FITTED = 10
_MAX_RIVALS = 8
_WORTH_CHALLENGING, _CLEAR_RIVAL = 1.0, 11.0  # log Bayes factors
_RIVAL_LEAD = 1.15  # at the chirp's turn a true response is much like one burst


@dataclass(frozen=True)
class IgfFit:
    hz: float  # the posterior median
    ci_hz: tuple[float, float]  # 95%
    p_value: float  # of any response; valid however often it is looked at
    weakest_ratio: float  # likelihood of the weakest response worth finding, over that of none
    latency_s: float
    latency_ci_s: tuple[float, float]
    flat: bool
    second_peak_hz: float | None
    at_edge: bool
    curve: ResponseCurve
    rivals: tuple[str, ...]  # kinds of other locked activity that were set aside


class IgfEstimator:
    def __init__(self, band: Band, clicks_s: np.ndarray) -> None:
        self._band = band
        self._templates = response_templates(band, clicks_s)
        self._rivals = Rivals(band, clicks_s)
        self._delays = band.delays(LATENCIES_S)
        power = np.abs(fft.ifft(self._delays[:, None] * self._templates.scouts)) ** 2
        self._scout_power = power / power.sum(axis=-1, keepdims=True)

    def fit(self, average: Average, mains_hz: float | None) -> IgfFit:
        """A few shapes at every latency give the evidence; all shapes at the likeliest, the IGF."""
        n_trials, templates = average.n_trials, self._templates
        data, search, rivals = self._search(whiten(average, self._band, mains_hz), n_trials)
        # A sound can make a jaw tense, so each scout is held to the noise of its own moments.
        excess = (self._scout_power @ average.noise_in_time.astype(np.float32)).clip(min=1)
        test = weigh(search.matches * excess**-0.5, data.patterns, n_trials)
        evidence = log_mean(test.logs)
        weakest = log_mean(log_ratios_for_weakest(search.along, n_trials))

        likeliest = np.argsort(search.logs.max(axis=1))[-_N_LATENCIES_FITTED:]
        shapes = templates.spectra.reshape(-1, templates.clicks.size)
        scan = scan_shapes(data, shapes, self._delays[likeliest], n_trials)
        trust = 1 / (excess[search.best] + max(scan.top, 0) / _TRUSTED_EVIDENCE)
        posterior = np.exp(np.maximum(trust * (scan.logs - scan.top), -40))
        posterior = posterior.reshape(likeliest.size, *templates.spectra.shape[:2])
        posterior *= templates.prior[:, None]
        posterior /= posterior.sum()
        low, hz, high = self._igf_quantiles(posterior.sum(axis=(0, 1)))
        by_latency = np.bincount(likeliest, posterior.sum(axis=(1, 2)), LATENCIES_S.size)
        early, latency, late = _quantiles(LATENCIES_S, by_latency)

        clicks = templates.clicks * self._delays[likeliest[scan.best[0]]]
        curve = response_curve(data, self._band, clicks, scan.matches[:, *scan.best].conj())
        flat = curve.is_flat or bool(posterior[:, :N_FLAT].sum() > 0.5)
        peaks = None if flat else curve.two_peaks()
        if flat:
            low, high = self._band.low_hz, self._band.high_hz
        elif peaks:
            # One peak's template may settle in the dip, so the curve itself decides.
            hz = hz if abs(hz - peaks[0]) < _PEAK_SLACK_HZ else peaks[0]
            low = max(self._band.low_hz, min(low, min(peaks) - _PEAK_SLACK_HZ))
            high = min(self._band.high_hz, max(high, max(peaks) + _PEAK_SLACK_HZ))
        to_edge = min(low - self._band.low_hz, self._band.high_hz - high)
        return IgfFit(
            hz=hz,
            ci_hz=(low, high),
            p_value=float(np.exp(-np.clip(float(evidence), 0, 690))),
            weakest_ratio=float(np.exp(min(weakest, 690))),
            latency_s=latency,
            latency_ci_s=(early, late),
            flat=flat,
            second_peak_hz=peaks[1] if peaks else None,
            at_edge=not flat and to_edge < _EDGE_HZ,
            curve=curve,
            rivals=rivals,
        )

    def _search(self, data: Whitened, n_trials: int) -> tuple[Whitened, Scan, tuple[str, ...]]:
        """Takes out, one by one, whatever explains the average better than any chirp response."""
        kinds: list[str] = []
        while True:
            search = scan_shapes(data, self._templates.scouts, self._delays, n_trials)
            if log_mean(search.logs) < _WORTH_CHALLENGING or len(kinds) == _MAX_RIVALS:
                break
            rival = self._rivals.strongest(data, n_trials)
            if rival.log_bayes_factor < max(_CLEAR_RIVAL, _RIVAL_LEAD * search.top):
                break
            kinds.append(rival.kind)
            data = data.without(rival.spectra)
        return data, search, tuple(sorted(set(kinds)))

    def _igf_quantiles(self, posterior: np.ndarray) -> tuple[float, float, float]:
        igfs = self._templates.igfs_hz
        fine = np.linspace(igfs[0], igfs[-1], round((igfs[-1] - igfs[0]) / _FINE_STEP_HZ) + 1)
        positions = np.interp(fine, igfs, np.arange(igfs.size))
        logs = map_coordinates(np.log(posterior, dtype=float), [positions], mode="nearest")
        density = gaussian_filter1d(np.exp(logs), _SHAPE_ERROR_HZ / _FINE_STEP_HZ)
        low, median, high = _quantiles(fine, density)
        return max(low, float(igfs[0])), median, min(high, float(igfs[-1]))


def _quantiles(grid: np.ndarray, mass: np.ndarray) -> tuple[float, float, float]:
    """2.5%, 50% and 97.5%, with each point's mass spread over its step of the even grid."""
    step = grid[1] - grid[0]
    edges = np.r_[grid - step / 2, grid[-1] + step / 2]
    low, median, high = np.interp((0.025, 0.5, 0.975), np.r_[0, mass.cumsum() / mass.sum()], edges)
    return float(low), float(median), float(high)
