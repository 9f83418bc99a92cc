"""Spherical-spline interpolation of channels (Perrin et al. 1989), through MNE."""

import numpy as np


def spline_weights(known: np.ndarray, wanted: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """(n_wanted, n_known) weights. Electrodes are (n, 3) metres, around the head's `centre`."""
    import mne

    places = np.vstack([known, wanted])
    names = [str(row) for row in range(len(places))]
    with mne.use_log_level("error"):
        info = mne.create_info(names, 1.0, "eeg")
        montage = dict(zip(names, places, strict=True))
        info.set_montage(mne.channels.make_dig_montage(montage, coord_frame="head"))
        info["bads"] = names[len(known) :]
        # Interpolation is linear, so its answer to each known channel alone is the matrix.
        impulses = mne.EvokedArray(np.eye(len(places), len(known)), info)
        return impulses.interpolate_bads(origin=tuple(centre)).data[len(known) :]
