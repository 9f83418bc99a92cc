"""Watershed segmentation by immersion (Vincent and Soille 1991), flooding down from the peaks."""

import numpy as np


def watershed(height: np.ndarray, mask: np.ndarray, merge_above: float) -> np.ndarray:
    """Label the hills of a positive 2-D map from 1 up, with 0 outside `mask`.

    A hill joins a higher one if the pass between them is above `merge_above` times its own peak,
    so that ripples do not cut one ridge into many.
    """
    n_columns = height.shape[1] + 2
    levels = np.pad(height, 1).ravel()
    inside = np.flatnonzero(np.pad(mask, 1))
    order = inside[np.argsort(-levels[inside], kind="stable")].tolist()
    steps = [row * n_columns + column for row in (-1, 0, 1) for column in (-1, 0, 1)]
    level = levels.tolist()
    uphill: dict[int, int] = {}

    def peak_of(pixel: int) -> int:
        while uphill[pixel] != pixel:
            uphill[pixel] = uphill[uphill[pixel]]
            pixel = uphill[pixel]
        return pixel

    for pixel in order:
        flooded = [pixel + step for step in steps if pixel + step in uphill]
        uphill[pixel] = max(flooded, key=level.__getitem__, default=pixel)
        peaks = {peak_of(neighbour) for neighbour in flooded}
        highest = max(peaks, key=level.__getitem__, default=pixel)
        for peak in peaks:
            if level[pixel] > merge_above * level[peak]:
                uphill[peak] = highest

    labels = np.zeros(len(levels), int)
    labels[order] = np.unique([peak_of(pixel) for pixel in order], return_inverse=True)[1] + 1
    return labels.reshape(-1, n_columns)[1:-1, 1:-1]
