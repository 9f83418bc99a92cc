"""Averages of equally many trials, for measures that grow with the noise left in an average."""

from collections.abc import Sequence

import numpy as np

# Each recording is measured at all of these that it has, before the group's count is known.
TRIAL_COUNTS = np.r_[5, 6, 8, 10, 12, 15, 20:41:5, 50:81:10, 100, 120, 150, 180, 220:501:70]
N_DRAWS = 24  # the draws then add at most 4% to the variance of one such average


def draw_weights(
    n_trials: int, counts: Sequence[int] | np.ndarray, n_draws: int, rng: np.random.Generator
) -> np.ndarray:
    """(len(counts), n_draws, n_trials) weights; a row averages a draw without replacement."""
    places = rng.random((n_draws, n_trials)).argsort(axis=1)
    sizes = np.asarray(counts)[:, None, None]
    return ((places < sizes) / sizes).astype(np.float32)


def matched_counts(available: np.ndarray, groups: Sequence[str]) -> np.ndarray:
    """How many of their `available` trials each participant gives, so that the groups match.

    Each gives as many as those of the same rank in the other groups can, so one poor recording
    costs one participant a group. The counts are of `TRIAL_COUNTS`, or 0 for too few.
    """
    counts, is_enough = np.zeros(len(available)), available >= TRIAL_COUNTS[0]
    members = [is_enough & (np.array(groups) == group) for group in set(groups)]
    members = [rows for rows in members if rows.any()]
    for rows in members:
        ranks = (available[rows].argsort(kind="stable").argsort() + 0.5) / rows.sum()
        of_each = [np.quantile(available[other], ranks, method="hazen") for other in members]
        counts[rows] = np.min(of_each, axis=0)
    return np.r_[0, TRIAL_COUNTS][np.searchsorted(TRIAL_COUNTS, counts + 1e-6, side="right")]
