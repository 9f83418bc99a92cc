"""An equivalent current dipole in four concentric spheres (Porcaro et al. 2011), through MNE."""

from dataclasses import dataclass

import numpy as np

FEWEST_ELECTRODES = 19


@dataclass(frozen=True)
class Sphere:
    centre: np.ndarray  # (3,) metres
    radius: float

    @classmethod
    def through(cls, points: np.ndarray) -> "Sphere":
        """The least-squares sphere of (n, 3) points on the scalp."""
        design = np.c_[2 * points, np.ones(len(points))]
        centre = np.linalg.lstsq(design, np.sum(points**2, axis=1))[0][:3]
        return cls(centre, float(np.linalg.norm(points - centre, axis=1).mean()))

    def onto(self, points: np.ndarray) -> np.ndarray:
        outward = points - self.centre
        return self.centre + self.radius * outward / np.linalg.norm(outward, axis=1, keepdims=True)


@dataclass(frozen=True)
class Dipole:
    position: np.ndarray  # (3,) metres, in the electrodes' frame
    orientation: np.ndarray  # (3,) unit length
    residual_variance: float  # per cent of the map's


def fit_dipoles(maps: np.ndarray, electrodes: np.ndarray, head: Sphere) -> list[Dipole]:
    """One dipole for each column of `maps`, (n_electrodes, n_maps) in any unit and reference.

    `electrodes` is (n_electrodes, 3) metres. The shells are MNE's: brain, fluid, skull and scalp
    end at 0.90, 0.92, 0.97 and 1 of the radius and conduct 0.33, 1, 0.004 and 0.33 S/m.
    """
    import mne

    names = [str(row) for row in range(len(electrodes))]
    with mne.use_log_level("error"):
        info = mne.create_info(names, 1.0, "eeg")
        places = dict(zip(names, head.onto(electrodes), strict=True))
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        evoked = mne.EvokedArray(1e-5 * maps / np.abs(maps).max(axis=0), info)
        evoked.set_eeg_reference(projection=True)
        model = mne.make_sphere_model(tuple(head.centre), head.radius)
        fit, _ = mne.fit_dipole(evoked, mne.make_ad_hoc_cov(info), model, tol=2e-4)
    return [
        Dipole(position, orientation, float(100 - goodness))
        for position, orientation, goodness in zip(fit.pos, fit.ori, fit.gof, strict=True)
    ]
