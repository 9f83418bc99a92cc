"""Single trials in order of their VEP or P100 area, and its quartiles (Porcaro et al. 2011)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from rtgamma.analysis.peaks import within
from rtgamma.analysis.resample import USABLE_SHARE_OF_SFREQ
from rtgamma.analysis.spatial.fss import BASELINE_S, P100_S
from rtgamma.analysis.spectral.ersp import ShortTimeFourier

VEP_S = (0.065, 0.145)
BANDS_HZ = {"alpha": (8, 13), "beta": (14, 30), "low_gamma": (31, 60), "high_gamma": (61, 90)}
WINDOW_S = 0.5
_STEP_S = 0.025


def trial_areas(trials: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
    """(n_trials, n_times) µV -> the areas of the rectified VEP and of the P100, per second."""
    return {
        "vep": np.abs(trials[:, within(times, VEP_S)]).mean(axis=1),
        "p100": trials[:, within(times, P100_S)].mean(axis=1),
    }


def without_average(trials: np.ndarray) -> np.ndarray:
    """The induced part: each trial less the multiple of the average that fits it best."""
    average = trials.mean(axis=0)
    return trials - np.outer(trials @ average / (average @ average + 1e-30), average)


def band_perturbation(
    trials: np.ndarray, times: np.ndarray, sfreq: float
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The windows' centres in s, and for each band that is sampled (n_trials, n_centres) dB.

    The baseline is that of all trials together, so that trials can be compared.
    """
    centres = np.arange(BASELINE_S[0], times[-1] - WINDOW_S / 2 + 1e-9, _STEP_S)
    bands = {}
    for name, (low, high) in BANDS_HZ.items():
        if high <= USABLE_SHARE_OF_SFREQ * sfreq:
            fourier = ShortTimeFourier(sfreq, WINDOW_S, np.arange(low, high + 1.0))
            power = np.abs(fourier.transform(trials, centres - times[0])) ** 2 + 1e-30
            baseline = power[..., centres < 1e-9].mean(axis=(0, 2))
            db = 10 * np.log10(np.mean(power / baseline[:, None], axis=1))
            bands[name] = db - db[:, centres < 1e-9].mean()
    return centres, bands


@dataclass(frozen=True)
class Quartiles:
    lower: np.ndarray  # (n_centres,) dB in the quarter of the trials with the smallest area
    upper: np.ndarray
    difference_db: float  # upper less lower, after the reversal
    interval_db: tuple[float, float]  # 95%


def compare_quartiles(db: np.ndarray, centres: np.ndarray, area: np.ndarray) -> Quartiles:
    """`db` is one band of `band_perturbation`, and `area` one of `trial_areas`."""
    order, n = np.argsort(area, kind="stable"), len(area) // 4
    lower, upper = db[order[:n]], db[order[-n:]]
    low, high = (each[:, centres > 1e-9].mean(axis=1) for each in (lower, upper))
    difference = float(high.mean() - low.mean())
    reach = special.stdtrit(2 * n - 2, 0.975) * np.sqrt((high.var(ddof=1) + low.var(ddof=1)) / n)
    interval = (difference - reach, difference + reach)
    return Quartiles(lower.mean(axis=0), upper.mean(axis=0), difference, interval)
