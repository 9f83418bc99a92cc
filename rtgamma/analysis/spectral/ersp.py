"""Event-related spectral perturbation (ERSP), after Porcaro et al. 2011.

The short-time Fourier transform, the tests of a change in power, and `RunningErsp`, which takes
trials one at a time and gives total, evoked and induced maps.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.ndimage import uniform_filter1d

from rtgamma.analysis.peaks import within
from rtgamma.analysis.zero_phase import low_pass

WINDOW_S = 0.5
MAP_TIMES_S = np.linspace(-0.25, 0.5, 31)
WHOLE_RESPONSE = int(np.abs(MAP_TIMES_S - 0.25).argmin())  # the window from 0 to 500 ms
STRETCH_S = 1.0  # of baseline, which holds three half-overlapping windows
FEWEST_BASELINE_WINDOWS = 30  # fewer do not show the spread that the bootstrap draws from

_BASELINE_CENTRES_S = np.array([0.25, 0.5, 0.75])
_FIT_S = (0.0, 0.5)  # over which the average is regressed out of each trial
_LOWEST_RATE_HZ = 250.0  # faster recordings are decimated towards this
_ANTI_ALIAS_SHARE = 0.44  # of the decimated rate: just under its Nyquist frequency
# The bootstrap draws runs of neighbouring windows.
_LONGEST_RUN = 15  # windows: five seconds
_FEWEST_RUNS = 10


class ShortTimeFourier:
    """Hann windows of `window_s` at chosen times and frequencies."""

    def __init__(self, sfreq: float, window_s: float, freqs: np.ndarray) -> None:
        self._sfreq, self._n_window = sfreq, round(window_s * sfreq)
        taper = np.hanning(self._n_window + 2)[1:-1]
        waves = np.exp(-2j * np.pi * np.outer(np.arange(self._n_window) / sfreq, freqs))
        basis = waves * (taper * np.sqrt(2 / sfreq) / np.linalg.norm(taper))[:, None]
        # Blind to a window's offset and slope, so that drift does not leak into the low bands.
        line = np.linalg.qr(np.vander(np.arange(self._n_window, dtype=float), 2))[0]
        self._basis = basis - line @ (line.T @ basis)

    def transform(self, data: np.ndarray, centres_s: np.ndarray) -> np.ndarray:
        """(..., n_times) µV to (..., n_freqs, n_centres), whose squared size is µV²/Hz.

        `centres_s` count from the first sample.
        """
        starts = np.round(centres_s * self._sfreq - self._n_window / 2).astype(int)
        starts = np.clip(starts, 0, data.shape[-1] - self._n_window)
        windows = data[..., starts[:, None] + np.arange(self._n_window)]
        return (windows @ self._basis).swapaxes(-1, -2)


def decibels(power: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """10 log10 of the ratio; NaN where either is not positive."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((power > 0) & (reference > 0), 10 * np.log10(power / reference), np.nan)


def power_after_regression(
    total: np.ndarray, average: np.ndarray, weighted: np.ndarray, mean_square_weight: float
) -> np.ndarray:
    """Mean power of xᵢ − βᵢ·x̄, the trials with the average regressed out.

    `total` is the trials' mean power. `average` and `weighted` are the transforms of x̄ and of
    the mean of βᵢ·xᵢ. All have one shape.
    """
    return total - 2 * (weighted * average.conj()).real + mean_square_weight * np.abs(average) ** 2


def _run_length(n_windows: int) -> int:
    return int(np.clip(n_windows // _FEWEST_RUNS, 1, _LONGEST_RUN))


def bootstrap_db(
    baseline: np.ndarray,
    trials: np.ndarray,
    in_trains: bool,
    n_draws: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """(2, n_draws, n_freqs) values that one time of an ERSP takes if the stimulus does nothing.

    Both inputs are (n_windows, n_freqs) power in order of time, one window a trial in `trials`.
    The first set draws the trials from the baseline, as the paper does. The second draws them
    from themselves, rescaled, since muscle during a few trials is in no baseline. A change has
    to beat both. The baseline is redrawn as well, so that its own error counts.
    """

    def means(power: np.ndarray, n_wanted: int, in_runs: bool) -> np.ndarray:
        # Power comes and goes over seconds, so neighbours in time are drawn together.
        n_windows = len(power)
        run = _run_length(n_windows) if in_runs else 1
        n_runs = -(-n_wanted // run)
        runs = uniform_filter1d(power, n_wanted // n_runs, axis=0, mode="wrap")
        picks = rng.integers(n_windows, size=(n_draws, n_runs))
        picks += n_windows * np.arange(n_draws)[:, None]
        counts = np.bincount(picks.ravel(), minlength=n_draws * n_windows).astype(np.float32)
        return counts.reshape(n_draws, n_windows) @ runs / n_runs / (power.mean(axis=0) + 1e-30)

    redrawn = np.stack([means(power, len(trials), in_trains) for power in (baseline, trials)])
    return decibels(redrawn, means(baseline, len(baseline), in_runs=True))


def evoked_p(evoked: np.ndarray, total: np.ndarray, n_trials: int) -> np.ndarray:
    """Chance of this much power in the average of trials with random phase (an F test).

    The trials' own power is the yardstick, so an induced increase does not pass as evoked.
    """
    share = np.divide(evoked, total, out=np.zeros_like(evoked), where=total > 0)
    return np.clip(1 - share, 0, 1) ** (n_trials - 1)


class Spectra:
    """The transform for epochs on `times`, which must reach from −1 to 0.75 s."""

    def __init__(self, sfreq: float, times: np.ndarray, freqs: np.ndarray) -> None:
        self._sfreq, self._step = sfreq, max(1, int(sfreq // _LOWEST_RATE_HZ))
        self.freqs, self.times = freqs, times[:: self._step]
        self._fourier = ShortTimeFourier(sfreq / self._step, WINDOW_S, freqs)

    def decimated(self, data: np.ndarray) -> np.ndarray:
        """Bring (..., n_times) down to the rate that the other methods take."""
        if self._step == 1:
            return data
        return low_pass(data, self._sfreq, _ANTI_ALIAS_SHARE * self._sfreq / self._step)[
            ..., :: self._step
        ]

    def of_trial(self, decimated: np.ndarray) -> np.ndarray:
        return self._fourier.transform(decimated, MAP_TIMES_S - self.times[0])

    def baseline_power(self, decimated: np.ndarray) -> np.ndarray:
        """(..., 3, n_freqs) from the first STRETCH_S of (..., n_times)."""
        coefficients = self._fourier.transform(decimated, _BASELINE_CENTRES_S)
        return (np.abs(coefficients) ** 2).swapaxes(-1, -2).astype(np.float32)


class PowerWindows:
    """Each channel's power in single windows, added a stretch at a time."""

    def __init__(self, n_channels: int) -> None:
        self._stretches: list[list[np.ndarray]] = [[] for _ in range(n_channels)]

    def add(self, power: np.ndarray, usable: np.ndarray) -> None:
        for row in np.flatnonzero(usable):
            self._stretches[row].append(power[row])

    def n_stretches(self, row: int) -> int:
        return len(self._stretches[row])

    def windows(self, row: int) -> np.ndarray:
        return np.concatenate(self._stretches[row])


@dataclass(frozen=True)
class Ersp:
    """One channel's maps, (n_freqs, n_times) by kind: total, evoked and induced."""

    db: dict[str, np.ndarray]
    significant: dict[str, np.ndarray] | None  # None while there is too little baseline
    null_db: np.ndarray  # (2, n_draws, n_freqs) from the bootstrap
    dof: int  # of the bootstrap's spread, from the independent runs that it drew on
    rise: np.ndarray  # (n_freqs,) µV²/Hz of total power over the baseline, in 0–500 ms
    rise_error: np.ndarray

    def band_p(self, rows: np.ndarray) -> float:
        """The two-sided p of the total power's change in these frequencies, in 0–500 ms.

        The bootstrap gives the spread and Student's t the tail, which a bootstrap of few runs
        makes too thin.
        """
        null, seen = self.null_db[..., rows].mean(axis=-1), self.db["total"][rows, WHOLE_RESPONSE]
        t = (seen.mean() - null.mean(axis=1)) / null.std(axis=1).clip(1e-12)
        return float(2 * special.stdtr(self.dof, -np.abs(t).min()))


class RunningErsp:
    """Accumulates one condition's ERSP; second moments make the regression on its average exact."""

    def __init__(self, spectra: Spectra, n_channels: int) -> None:
        self.n = np.zeros(n_channels, int)
        self.prestimulus = PowerWindows(n_channels)
        self._responses = PowerWindows(n_channels)
        self._n_in_trains_less_alone = 0
        self._spectra, self._fit = spectra, within(spectra.times, _FIT_S)
        n_times = spectra.times.size
        self._sum = np.zeros((n_channels, n_times))
        self._moments = np.zeros((n_channels, spectra.times[self._fit].size, n_times))
        self._power = np.zeros((n_channels, spectra.freqs.size, MAP_TIMES_S.size))

    @property
    def in_trains(self) -> bool:
        return self._n_in_trains_less_alone > 0

    def add(self, data: np.ndarray, usable: np.ndarray, in_train: bool = False) -> None:
        """Add a trial. It is `in_train` if its prestimulus holds the response to the one before."""
        self._n_in_trains_less_alone += 1 if in_train else -1
        trial = self._spectra.decimated(data) * usable[:, None]
        trial -= trial[:, self._fit].mean(axis=1, keepdims=True)
        self.n += usable
        self._sum += trial
        self._moments += trial[:, self._fit, None] * trial[:, None]
        power = np.abs(self._spectra.of_trial(trial)) ** 2
        self._power += power
        self._responses.add(power[:, None, :, WHOLE_RESPONSE].astype(np.float32), usable)
        self.prestimulus.add(self._spectra.baseline_power(trial), usable)

    def ersp(self, row: int, rest: PowerWindows | None, alpha: float, n_draws: int) -> Ersp:
        """Map a channel with two trials or more, against `rest` or else the prestimulus."""
        n = int(self.n[row])
        mean, total = self._sum[row] / n, self._power[row] / n
        average = self._spectra.of_trial(mean)
        evoked = np.abs(average) ** 2
        template = mean[self._fit] / max(mean[self._fit] @ mean[self._fit], 1e-30)
        weighted = template @ self._moments[row] / n
        induced = power_after_regression(
            total, average, self._spectra.of_trial(weighted), weighted[self._fit] @ template
        )

        windows = (rest or self.prestimulus).windows(row)
        level = windows.mean(axis=0)[:, None]
        # Taking out the average takes one trial's worth of noise with it.
        induced_level = level * (n - 1) / n
        if rest is None:  # the prestimulus may hold the response to the stimulus before
            induced_level = level - self._spectra.baseline_power(mean).mean(axis=0)[:, None]
        db = {
            "total": decibels(total, level),
            "evoked": decibels(evoked, induced_level / (n - 1)),
            "induced": decibels(induced, induced_level),
        }
        plain = decibels(total - evoked, induced_level)
        responses = self._responses.windows(row)
        null = bootstrap_db(windows, responses, self.in_trains, n_draws, np.random.default_rng(0))
        dof = max(1, min(n, len(windows) // _run_length(len(windows))) - 1)
        rise = responses.mean(axis=0) - level[:, 0]
        error = np.sqrt(responses.var(axis=0) / n + windows.var(axis=0) / len(windows))
        if len(windows) < FEWEST_BASELINE_WINDOWS:
            return Ersp(db, None, null, dof, rise, error)

        lows, highs = np.quantile(null, [alpha / 2, 1 - alpha / 2], axis=1)[..., None]
        low, high = lows.min(axis=0), highs.max(axis=0)
        significant = {
            "total": (db["total"] < low) | (db["total"] > high),
            "evoked": evoked_p(evoked, total, n) < alpha,
            # The regression also fits some noise, which must not pass as a change.
            "induced": (np.maximum(db["induced"], plain) < low)
            | (np.minimum(db["induced"], plain) > high),
        }
        return Ersp(db, significant, null, dof, rise, error)
