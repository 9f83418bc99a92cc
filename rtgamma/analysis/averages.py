"""Running averages over trials, in which each channel counts only its usable trials."""

import numpy as np

from rtgamma.analysis.peaks import AverageWave, t_values


class RunningMean:
    """Mean and variance by Welford's update. The first axis is the channel."""

    def __init__(self, *shape: int) -> None:
        self.n = np.zeros(shape[0], int)
        self.mean = np.zeros(shape)
        self._squares = np.zeros(shape)

    def add(self, values: np.ndarray, usable: np.ndarray) -> None:
        self.n = self.n + usable
        step = values - self.mean
        step[~usable] = 0
        self.mean = self.mean + step / self._by_channel(np.maximum(self.n, 1.0))
        self._accumulate(step, values - self.mean)

    def _accumulate(self, from_old_mean: np.ndarray, from_new_mean: np.ndarray) -> None:
        self._squares += from_old_mean * from_new_mean

    def _by_channel(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, *[1] * (self.mean.ndim - 1))

    def mean_or_nan(self) -> np.ndarray:
        return np.where(self._by_channel(self.n > 0), self.mean, np.nan)

    def error(self) -> np.ndarray:
        """The standard error of the mean; 0 before the second trial."""
        pairs = self._by_channel(np.maximum(self.n * (self.n - 1), 1))
        return np.sqrt(np.maximum(self._squares, 0) / pairs)

    def t(self) -> np.ndarray:
        return t_values(self.mean, self.error())


class RunningWave(RunningMean):
    """Also follows how alike successive samples are, which a test over a window needs."""

    def __init__(self, n_channels: int, times: np.ndarray) -> None:
        super().__init__(n_channels, times.size)
        self._times = times
        self._products = np.zeros((n_channels, times.size - 1))

    def _accumulate(self, from_old_mean: np.ndarray, from_new_mean: np.ndarray) -> None:
        super()._accumulate(from_old_mean, from_new_mean)
        self._products += from_old_mean[:, :-1] * from_new_mean[:, 1:]

    def wave(self) -> AverageWave:
        scale = np.sqrt(np.abs(self._squares[:, :-1] * self._squares[:, 1:]))
        r = np.divide(self._products, scale, out=np.ones_like(scale), where=scale > 0)
        return AverageWave(self._times, self.n, self.mean, self.error(), r)
