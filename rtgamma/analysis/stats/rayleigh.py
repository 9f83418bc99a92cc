"""Rayleigh's test of whether phases cluster, in Zar's approximation."""

import numpy as np


def rayleigh_p(phase_locking: np.ndarray, n_trials: np.ndarray | int) -> np.ndarray:
    """Chance that `n_trials` random phases lock at least this well (0 to 1)."""
    resultant = phase_locking * n_trials
    exponent = np.sqrt(1 + 4 * n_trials + 4 * (n_trials**2 - resultant**2)) - (1 + 2 * n_trials)
    return np.minimum(np.exp(exponent), 1)


def rayleigh_threshold(alpha: float, n_trials: int) -> float:
    """The phase locking at which p is `alpha`; above 1 if so few trials cannot reach it."""
    log_p = np.log(alpha)
    return float(np.sqrt(max(-log_p * (log_p + 2 + 4 * n_trials), 0)) / (2 * n_trials))
