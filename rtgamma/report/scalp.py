"""The geometry of a scalp map: nose up, the head a circle of radius 1."""

import functools

import numpy as np

EXTENT = 1.3  # electrodes below the ears lie outside the circle
GRID = 96
MIN_ELECTRODES = 8  # fewer are drawn as dots, since a surface through them would be invention
REACH = 0.45  # no colour further than this from an electrode
_MARGIN = 0.04  # of colour beyond the outermost electrode
_SMOOTHING = 1e-8  # too little to see; it lets two channels share a site, as T3 and T7 do


def head_outline() -> np.ndarray:
    """(n, 2) points of the head, nose and ears, with NaN between the strokes."""
    angle = np.linspace(0, 2 * np.pi, 73)
    half = np.linspace(-np.pi / 2, np.pi / 2, 13)
    gap = np.full((1, 2), np.nan)
    ear = np.column_stack([0.99 + 0.08 * np.cos(half), 0.16 * np.sin(half)])
    nose = np.array([[-0.13, 0.99], [0.0, 1.14], [0.13, 0.99]])
    head = np.column_stack([np.cos(angle), np.sin(angle)])
    return np.vstack([head, gap, nose, gap, ear, gap, ear * [-1, 1]])


def scalp_field(xy: np.ndarray, values: np.ndarray, masked: bool = True) -> np.ndarray | None:
    """A thin-plate spline through `values` (n,) at `xy` (n, 2), or None for too few electrodes.

    Returns (GRID, GRID) over ±EXTENT, rows from back to front. If `masked`, it is NaN away from
    the electrodes.
    """
    xy, values = np.asarray(xy, dtype=float).reshape(-1, 2), np.asarray(values, dtype=float)
    known = np.isfinite(values) & np.isfinite(xy).all(axis=1)
    if known.sum() < MIN_ELECTRODES:
        return None
    if (spline := _spline(xy[known].tobytes())) is None:
        return None
    weights, is_away = spline
    field = np.where(is_away & masked, np.nan, weights @ values[known])
    return field.reshape(GRID, GRID).clip(values[known].min(), values[known].max())


def rim(xy: np.ndarray) -> float:
    """The radius up to which electrodes at `xy` (n, 2) colour the map."""
    return float(np.clip(np.hypot(*xy.T).max() + _MARGIN, 1.0, EXTENT))


@functools.lru_cache(maxsize=4)  # for a live map's updates
def _spline(positions: bytes) -> tuple[np.ndarray, np.ndarray] | None:
    """(GRID², n) weights and the points out of reach; None for electrodes in one line."""
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial.distance import cdist

    xy = np.frombuffer(positions).reshape(-1, 2)
    if np.linalg.matrix_rank(xy - xy.mean(axis=0)) < 2:
        return None
    axis = (np.arange(GRID) + 0.5) * 2 * EXTENT / GRID - EXTENT
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    spline = RBFInterpolator(xy, np.eye(len(xy)), kernel="thin_plate_spline", smoothing=_SMOOTHING)
    return spline(grid), (cdist(grid, xy).min(axis=1) > REACH) | (np.hypot(*grid.T) > rim(xy))
