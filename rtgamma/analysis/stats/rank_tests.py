"""Rank tests over conditions that every participant had."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

# Up to so many pairs SciPy tries every sign too, but with ties takes a second for it.
_MOST_ENUMERATED = 13


@dataclass(frozen=True)
class Friedman:
    chi_squared: float
    df: int
    p_value: float
    pairs: dict[tuple[int, int], float]  # Wilcoxon's p for two conditions, times the pairs


def wilcoxon_p(differences: np.ndarray) -> float:
    """The two-sided p of Wilcoxon's signed-rank test; 1 if no pair differs."""
    # Rounded, or equal differences such as 0.9 − 0.8 and 0.8 − 0.7 would not tie.
    differences = np.round(differences, 10)
    if len(differences) > _MOST_ENUMERATED:
        return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0
    differences = differences[differences != 0]
    ranks = stats.rankdata(np.abs(differences))
    signs = 1 - 2 * (np.arange(2**ranks.size)[:, None] >> np.arange(ranks.size) & 1)
    return float(np.mean(np.abs(signs @ ranks) >= abs(np.sign(differences) @ ranks)))


def friedman_with_wilcoxon(values: np.ndarray) -> Friedman:
    """`values` is (n_participants, n_conditions ≥ 3). Mockevičius et al. (2023), section 2.5."""
    pairs = list(combinations(range(values.shape[1]), 2))
    corrected = {
        (a, b): min(1.0, wilcoxon_p(values[:, a] - values[:, b]) * len(pairs)) for a, b in pairs
    }
    varies = np.ptp(values, axis=1).any()
    statistic, p_value = stats.friedmanchisquare(*values.T) if varies else (0.0, 1.0)
    return Friedman(float(statistic), values.shape[1] - 1, float(p_value), corrected)


@dataclass(frozen=True)
class Quade:
    f: np.ndarray  # (n_windows,)
    df: tuple[int, int]
    p_value: np.ndarray
    p_corrected: np.ndarray  # for having tried all the windows
    scores: np.ndarray  # (n_conditions, n_windows) weighted rank sums; high for a large condition


def quade_test(values: np.ndarray, n_permutations: int = 1999, equal_spread: bool = True) -> Quade:
    """Quade's test (Conover 1980) in each window of (n_participants, n_conditions, n_windows).

    The correction compares each window with the largest of all windows when every participant's
    conditions are shuffled. That holds the familywise error however much the windows overlap.
    Shuffling takes the conditions to be equally noisy. Without `equal_spread`, a window must
    also beat the largest when participants' signs are flipped, which does not.
    """
    n, k, _ = values.shape
    weights = stats.rankdata(np.ptp(values, axis=1), axis=0)
    scores = weights[:, None] * (stats.rankdata(values, axis=1) - (k + 1) / 2)
    total = np.sum(scores**2, axis=(0, 1)).clip(1e-12)

    def agreement(sums: np.ndarray) -> np.ndarray:
        return np.sum(sums**2, axis=0) / (n * total)

    observed = agreement(scores.sum(axis=0))
    f = (n - 1) * observed / (1 - observed).clip(1e-12)
    df = k - 1, (n - 1) * (k - 1)
    rng = np.random.default_rng(0)
    orders = rng.random((n_permutations, n, k)).argsort(axis=2)
    rows = np.arange(n)[:, None]
    largest = np.array([agreement(scores[rows, order].sum(axis=0)).max() for order in orders])
    as_large = np.count_nonzero(largest[:, None] >= observed - 1e-12, axis=0)
    if not equal_spread:
        flips = rng.choice([-1.0, 1.0], (n_permutations, n))
        largest = np.array([agreement(np.tensordot(signs, scores, 1)).max() for signs in flips])
        as_large = np.maximum(as_large, (largest[:, None] >= observed - 1e-12).sum(axis=0))
    corrected = (1 + as_large) / (1 + n_permutations)
    return Quade(f, df, stats.f.sf(f, *df), corrected, scores.sum(axis=0))


def window_means(axis: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
    """(len(centres), len(axis)) weights that average the points within each window."""
    inside = abs(axis - centres[:, None]) <= width / 2 + 1e-9
    return inside / inside.sum(axis=1, keepdims=True)
