"""What every source separation shares: whitening, back-projection, and the discrepancy.

Equation numbers are those of Porcaro et al. 2011.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_RANK_TOLERANCE = 1e-8  # of the largest variance; below it lies only rounding error


@dataclass(frozen=True)
class Separation:
    """Sources are `filters @ eeg`, and `patterns @ sources` is their share of the EEG."""

    filters: np.ndarray  # (n_sources, n_channels), the leading source first
    patterns: np.ndarray  # (n_channels, n_sources)

    @property
    def back_projection(self) -> np.ndarray:
        """The (n_channels, n_channels) matrix that keeps only these sources: eq. 4, 7 and 9."""
        return self.patterns @ self.filters

    def only(self, sources: np.ndarray | list[int]) -> "Separation":
        return Separation(self.filters[sources], self.patterns[:, sources])


@dataclass(frozen=True)
class PrincipalComponents:
    """Principal components of unit variance, the largest first, without the empty dimensions."""

    axes: Separation
    explained: np.ndarray  # (rank,) the cumulative share of the variance
    samples: np.ndarray  # (rank, n_samples)

    def rotated(self, unmixing: np.ndarray) -> Separation:
        """The sources that an (n, n) `unmixing` makes of the first n components."""
        first = self.axes.only(list(range(len(unmixing))))
        unmixing = unmixing / np.linalg.norm(unmixing, axis=1, keepdims=True)
        return Separation(unmixing @ first.filters, first.patterns @ np.linalg.inv(unmixing))


def whiten(samples: np.ndarray) -> PrincipalComponents:
    """Whiten (n_channels, n_samples). An average reference or a repair lowers the rank."""
    centred = samples - samples.mean(axis=1, keepdims=True, dtype=float)
    variances, axes = np.linalg.eigh(centred @ centred.T / centred.shape[1])
    kept = np.flatnonzero(variances > _RANK_TOLERANCE * variances[-1])[::-1]
    spread, axes = np.sqrt(variances[kept]), axes[:, kept]
    # LAPACK's signs differ between builds, and a seeded search would follow them.
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(kept))])
    principal = Separation((axes / spread).T, axes * spread)
    return PrincipalComponents(
        principal, np.cumsum(spread**2) / variances.sum(), principal.filters @ centred
    )


def discrepancy(source: Separation) -> np.ndarray:
    """Eq. 10: the (n_channels, n_channels) matrix that takes the back-projection from the EEG."""
    return np.eye(len(source.patterns)) - source.back_projection


def discrepancy_index(source: Separation, reactivity: Callable[[np.ndarray], np.ndarray]) -> float:
    """The per cent of the reactivity that the source leaves unexplained (eq. 11).

    `reactivity` gives R behind each row of a matrix of filters.
    """
    left = reactivity(discrepancy(source))
    whole = reactivity(np.eye(len(source.patterns)))
    return float(100 * np.sum(left**2) / np.sum(whole**2))
