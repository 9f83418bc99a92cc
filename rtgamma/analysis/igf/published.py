"""The individual gamma frequency (IGF) as published by Mockevičius et al. (2023), section 2.5."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.igf.clicks import frequency_onsets
from rtgamma.analysis.spectral.morlet import MorletBank, unit_phasors

N_CYCLES = 14
WINDOW_S = 0.15
N_TOP = 5
MAIN_CONDITION = "averaged_both"  # the paper's most reliable
LIVE_DRAWS = 20  # while a run lasts; all 100 would take longer than the rest of an update
# Samples a second of the transform at 60 Hz. The error of a window's mean averages out over
# channels, so few channels take a finer grid.
_COARSEST_HZ, _ALL_CHANNELS_HZ = 64, 500
_FEWEST_TRIALS = 4  # a draw of one trial has a phase locking of 1 everywhere
_TRIALS_PER_PRODUCT = 64
_CLASSES = ((0.8, "singular"), (0.5, "high"), (0.3, "medium"), (0.15, "low"))


@dataclass(frozen=True)
class PublishedIgf:
    hz: float
    reliability: float

    @property
    def reliability_class(self) -> str:
        return next((name for above, name in _CLASSES if self.reliability > above), "none")


def window_weights(times: np.ndarray, onsets_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Indices into the even `times` and their weights, each (..., n_points) for onsets (...).

    The weighted sum of a smooth signal is its mean over the 150 ms from an onset.
    """
    step = times[1] - times[0]
    moments = onsets_s[..., None] + WINDOW_S * (np.arange(150) + 0.5) / 150
    positions = (moments - times[0]) / step
    indices = positions[..., :1].astype(int) + np.arange(int(np.ceil(WINDOW_S / step)) + 2)
    nearness = 1 - np.abs(positions[..., None, :] - indices[..., None])
    return indices, nearness.clip(min=0).mean(axis=-1, dtype=np.float32)


def most_frequent_top(pli: np.ndarray, freqs: np.ndarray) -> PublishedIgf:
    """The mode of each row's top five frequencies; `pli` is (n_rows, n_freqs).

    Ties go to the higher mean phase locking. Reliability is the share of rows with the mode.
    """
    counts = (pli >= np.sort(pli, axis=-1)[:, -N_TOP, None]).sum(axis=0)
    mode = np.lexsort((pli.mean(axis=0), counts))[-1]
    return PublishedIgf(float(freqs[mode]), float(counts[mode] / len(pli)))


def condition_names(sweeps: Sequence[str]) -> list[str]:
    return [f"{kind}_{sweep}" for kind in ("averaged", "kept") for sweep in ("both", *sweeps)]


def published_conditions(
    pli: np.ndarray, freqs: np.ndarray, sweeps: Sequence[str]
) -> dict[str, PublishedIgf]:
    """The six conditions, keyed like "averaged_both" and "kept_down".

    `pli` is (n_draws, n_channels, n_sweeps, n_freqs): the phase-locking index in each
    frequency's window, for each random draw of trials.
    """
    by_sweep = [pli.mean(axis=2), *np.moveaxis(pli, 2, 0)]
    averaged = [part.mean(axis=1) for part in by_sweep]
    kept = [part.reshape(-1, freqs.size) for part in by_sweep]
    found = (most_frequent_top(rows, freqs) for rows in (*averaged, *kept))
    return dict(zip(condition_names(sweeps), found, strict=True))


class RunningPublishedIgf:
    """Each draw is the first half of a random order of the trials. A new trial enters each order
    at a random place, which keeps the draws uniform and changes at most three members of each.
    """

    def __init__(
        self,
        sfreq: float,
        times: np.ndarray,
        n_channels: int,
        clicks_s: np.ndarray,
        freqs: np.ndarray,
        n_draws: int,
    ) -> None:
        rate = max(_COARSEST_HZ, _ALL_CHANNELS_HZ / n_channels) * max(1, freqs[-1] / 60)
        decim = max(1, int(sfreq / rate))
        onsets = frequency_onsets(clicks_s, freqs)
        self.freqs, self.times, self.sweeps = freqs, times[::decim], tuple(onsets)
        self._bank = MorletBank(sfreq, times.size, freqs, N_CYCLES, decim)
        points, self._weights = window_weights(self.times, np.array(list(onsets.values())))
        self._points = points + self.times.size * np.arange(freqs.size)[:, None]

        self._map_sum = np.zeros((n_channels, freqs.size, self.times.size), np.complex64)
        self._phasors: list[np.ndarray] = []  # (n_channels, n_sweeps, n_freqs, n_points) a trial
        self._map: np.ndarray | None = None
        self._counts = np.zeros(n_channels, int)
        self._usable: list[np.ndarray] = []
        self._rng = np.random.default_rng(0)  # the same trials give the same result
        self._orders = np.zeros((n_draws, 0), np.int32)
        self._summed = np.zeros((0, 0), bool)  # the trials that are in each live draw's sum
        self._live_sums = np.zeros(0, np.complex64)

    def add(self, data: np.ndarray, usable: np.ndarray) -> None:
        """`data` is (n_channels, n_times); a channel that is not `usable` skips this trial."""
        phasors = unit_phasors(self._bank.transform(data.astype(np.float32)))
        phasors[~usable] = 0
        self._map_sum += phasors
        self._map = None
        self._counts += usable
        self._phasors.append(self._in_windows(phasors))
        self._usable.append(usable)

        n_draws, new = self._orders.shape
        draws, places = np.arange(n_draws), self._rng.integers(new + 1, size=n_draws)
        self._orders = np.c_[self._orders, np.full(n_draws, new, np.int32)]
        self._orders[draws, new] = self._orders[draws, places]
        self._orders[draws, places] = new

    def locking_map(self) -> np.ndarray:
        """(n_freqs, n_times) phase-locking index of all trials, averaged over channels."""
        if self._map is None:
            in_use = self._channels_in_use()
            shares = in_use / self._counts.clip(min=1) / in_use.sum()
            self._map = np.tensordot(shares.astype(np.float32), np.abs(self._map_sum), 1)
        return self._map

    def locking_by_frequency(self) -> np.ndarray:
        """(n_sweeps, n_freqs): the map's mean in each frequency's window."""
        return (self._in_windows(self.locking_map()[None])[0] * self._weights).sum(axis=-1)

    def conditions(self, final: bool) -> dict[str, PublishedIgf]:
        """Empty with too few trials. Only the `final` call uses every draw, summed afresh."""
        n_trials = len(self._phasors)
        if n_trials < _FEWEST_TRIALS:
            return {}
        orders = self._orders if final else self._orders[:LIVE_DRAWS]
        members = np.zeros(orders.shape, bool)
        np.put_along_axis(members, orders[:, : n_trials // 2], True, axis=1)
        sums = self._summed_draws(members) if final else self._live_draws(members)

        counts = members.astype(np.float32) @ np.array(self._usable, np.float32)
        pli = np.einsum("dcsfp,sfp->dcsf", np.abs(sums), self._weights)
        pli /= np.maximum(counts, 1)[:, :, None, None]
        return published_conditions(pli[:, self._channels_in_use()], self.freqs, self.sweeps)

    def _channels_in_use(self) -> np.ndarray:
        """Those with at least half the trials of the best; fewer trials inflate phase locking."""
        return 2 * self._counts >= self._counts.max()

    def _in_windows(self, maps: np.ndarray) -> np.ndarray:
        return maps.reshape(len(maps), -1).take(self._points, axis=1)

    def _summed_draws(self, members: np.ndarray) -> np.ndarray:
        """(n_draws, n_channels, n_sweeps, n_freqs, n_points)."""
        sums = np.zeros((len(members), 2 * self._phasors[0].size), np.float32)
        for first in range(0, members.shape[1], _TRIALS_PER_PRODUCT):
            block = slice(first, first + _TRIALS_PER_PRODUCT)
            phasors = np.array([trial.ravel() for trial in self._phasors[block]])
            sums += members[:, block].astype(np.float32) @ phasors.view(np.float32)
        return sums.view(np.complex64).reshape(len(members), *self._phasors[0].shape)

    def _live_draws(self, members: np.ndarray) -> np.ndarray:
        """The same, from the last call's sums."""
        n_new = members.shape[1] - self._summed.shape[1]
        if n_new >= _FEWEST_TRIALS:
            self._live_sums = self._summed_draws(members)
        else:
            for draw, trial in np.argwhere(members != np.pad(self._summed, ((0, 0), (0, n_new)))):
                change = np.add if members[draw, trial] else np.subtract
                change(self._live_sums[draw], self._phasors[trial], out=self._live_sums[draw])
        self._summed = members
        return self._live_sums
