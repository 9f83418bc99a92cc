"""Functional Source Separation: F = J + λR by simulated annealing (Porcaro et al. 2011)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.peaks import within
from rtgamma.analysis.spatial.gamma_reactivity import BlockSpectra
from rtgamma.analysis.spatial.separation import PrincipalComponents, Separation

LAMBDA = 1000.0
P100_S = (0.08, 0.12)
BASELINE_S = (-0.1, 0.0)

_GAUSSIAN_LOG_COSH = 0.374567
_CONTRAST_SAMPLES = 4000
_FIRST_HEAT = 0.05  # the share of the contrast that the first temperature shakes loose
_COOLING = 0.75
_N_TEMPERATURES = 30
_SWEEPS = 2


def negentropy(source: np.ndarray) -> float:
    """J: FastICA's log cosh contrast of a source with unit variance."""
    size = np.abs(source)
    log_cosh = size + np.log1p(np.exp(-2 * size))
    return (float(log_cosh.sum()) / size.size - np.log(2) - _GAUSSIAN_LOG_COSH) ** 2


def anneal(
    samples: np.ndarray, constraint: Callable[[np.ndarray], float], start: np.ndarray
) -> np.ndarray:
    """The unit vector with the highest F = J + λR (eq. 5) that a seeded search from `start` meets.

    `samples` is (n_dimensions, n_samples), white. Each move changes one weight and is taken by
    Metropolis' rule; a weight's step follows how often its moves are taken.
    """
    rng, n = np.random.default_rng(0), len(start)
    samples = samples[:, :: max(1, samples.shape[1] // _CONTRAST_SAMPLES)].astype(np.float32)
    best = weights = start / np.linalg.norm(start)
    source = weights.astype(np.float32) @ samples
    highest = contrast = negentropy(source) + LAMBDA * constraint(weights)
    steps = np.full(n, 0.3 / np.sqrt(n))
    for temperature in _FIRST_HEAT * abs(contrast) / n * _COOLING ** np.arange(_N_TEMPERATURES):
        for axis in np.tile(np.arange(n), _SWEEPS):
            move = float(steps[axis] * rng.normal())
            tried = weights.copy()
            tried[axis] += move
            length = float(np.sqrt(tried @ tried))
            tried /= length
            tried_source = (source + move * samples[axis]) / length
            value = negentropy(tried_source) + LAMBDA * constraint(tried)
            is_taken = contrast - value < temperature * rng.exponential()
            steps[axis] = min(1.0, steps[axis] * (1.6 if is_taken else 0.8))  # about a third
            if is_taken:
                weights, source, contrast = tried, tried_source, value
            if contrast > highest:
                best, highest = weights, contrast
    return best


@dataclass(frozen=True)
class P100Window:
    """t_k and the samples around it that are above half its height, on the largest channel."""

    channel: int
    peak: int
    samples: slice
    baseline: slice

    @classmethod
    def find(cls, evoked: np.ndarray, times: np.ndarray) -> "P100Window":
        """`evoked` is (n_channels, n_times), less its baseline."""
        search = within(times, P100_S)
        channel, offset = np.unravel_index(evoked[:, search].argmax(), evoked[:, search].shape)
        peak = search.start + int(offset)
        low = np.flatnonzero((evoked[channel] < evoked[channel, peak] / 2) | (times <= 0))
        start = low[low < peak].max() + 1
        stop = low[low > peak].min(initial=len(times))
        return cls(int(channel), peak, slice(start, stop), within(times, BASELINE_S))

    def reactivity(self, evoked: np.ndarray) -> np.ndarray:
        """Eq. 6 for each row of (..., n_times)."""
        size = np.abs(evoked)
        return size[..., self.samples].sum(axis=-1) - size[..., self.baseline].sum(axis=-1)

    def mean_reactivity(self, evoked: np.ndarray) -> np.ndarray:
        """Eq. 12, but with each sum over its own length, so that noise alone gives 0."""
        size = np.abs(evoked)
        return size[..., self.samples].mean(axis=-1) - size[..., self.baseline].mean(axis=-1)


def temporal_fss(
    components: PrincipalComponents, evoked: np.ndarray, window: P100Window
) -> Separation:
    """The source with the largest P100 (eq. 6), from the (n_channels, n_times) average."""
    white = components.axes.filters @ evoked[:, : window.samples.stop]
    # Without the baseline term, the mean map in the window is the exact answer.
    start = white[:, window.samples].sum(axis=1)
    found = anneal(components.samples, lambda w: float(window.reactivity(w @ white)), start)
    weights = found @ components.axes.filters
    peak = evoked[:, window.samples]
    course = weights @ peak
    return Separation(weights[None], (peak @ course / (course @ course))[:, None])


def spectral_fss(components: PrincipalComponents, spectra: BlockSpectra) -> Separation:
    """The source whose gamma power rises most under stimulation (eq. 8)."""
    filters = components.axes.filters
    stimulus, rest = (filters @ each @ filters.T for each in spectra.shrunk)

    def reactivity(weights: np.ndarray) -> float:
        return (weights @ stimulus @ weights) / (weights @ rest @ weights) - 1

    found = anneal(components.samples, reactivity, spectra.best_filter() @ components.axes.patterns)
    return spectra.source(found @ filters)
