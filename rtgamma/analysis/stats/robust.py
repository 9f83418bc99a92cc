"""A standard deviation that outliers do not inflate."""

from typing import overload

import numpy as np

_SD_PER_MAD = 1.4826  # of a normal distribution: 1 / its 75th percentile


@overload
def robust_sd(values: np.ndarray, *, centre: float | None = None) -> float: ...
@overload
def robust_sd(values: np.ndarray, *, axis: int) -> np.ndarray: ...
def robust_sd(
    values: np.ndarray, *, axis: int | None = None, centre: float | None = None
) -> float | np.ndarray:
    """Estimate the SD of `values` from their median absolute deviation (MAD).

    Deviations are taken from the median, unless a `centre` is given. This is SciPy's
    `median_abs_deviation(scale="normal")`, without the slow import of `scipy.stats`.
    """
    middle = np.median(values, axis=axis, keepdims=True) if centre is None else centre
    mad = np.median(np.abs(values - middle), axis=axis)
    return _SD_PER_MAD * (float(mad) if axis is None else mad)
