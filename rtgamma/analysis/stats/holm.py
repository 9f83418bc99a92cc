"""Correcting p-values for the number of tests."""

import numpy as np


def holm(p_values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Holm's (1979) step-down correction, which gives each test a share of α by its weight."""
    weights = np.ones(len(p_values)) if weights is None else weights
    order = np.argsort(p_values / weights, kind="stable")
    remaining = np.cumsum(weights[order][::-1])[::-1]
    corrected = np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate((p_values / weights)[order] * remaining)
    return corrected.clip(max=1)
