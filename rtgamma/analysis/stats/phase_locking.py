"""Phase locking less what chance gives, which falls as trials are added."""

import numpy as np


def ppc(itc: np.ndarray, n_trials: np.ndarray | int) -> np.ndarray:
    """Pairwise phase consistency: it estimates the true locking squared, at any number of trials.

    Apply it to each point of a map, and average afterwards. NaN for fewer than two trials.
    """
    n = np.where(np.asarray(n_trials) > 1, n_trials, np.nan)
    return (n * itc**2 - 1) / (n - 1)


def chance_itc(n_trials: np.ndarray | int) -> np.ndarray:
    """The median locking of random phases, which the Fragile X studies subtract."""
    return np.sqrt(np.log(2) / np.where(np.asarray(n_trials) > 0, n_trials, np.nan))
