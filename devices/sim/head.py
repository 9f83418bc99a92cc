"""How activity spreads over the simulated scalp."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from devices.errors import DeviceError

Locate = Callable[[Sequence[str]], Mapping[str, Sequence[float] | np.ndarray]]

EAR_SITES = ("TP9", "TP10", "M1", "M2", "A1", "A2")
EAR_WIDTH_M = 0.03  # leaves under 1% on the forehead
VERTEX_WIDTH_M = 0.08
NEAR = 0.6  # the gain one width away


class Head:
    def __init__(
        self, labels: Sequence[str], locate: Locate, montage: Sequence[str] | None = None
    ) -> None:
        """`locate` gives the position in metres of each standard label that it knows.

        `montage` is all that a recording's wearer had on, of which `labels` are some. Only then
        may a label have no position. Such a channel gets no response, unless none has a position:
        then each gets all of it.
        """
        self._locate = locate
        known = locate(montage or labels)
        if not montage and (unknown := [label for label in labels if label not in known]):
            raise _unplaced(unknown)
        self._worn = np.array(list(known.values())).reshape(-1, 3)
        self._xyz = np.array([known.get(label, np.full(3, np.inf)) for label in labels])
        self.n_channels = len(labels)

    def spread(self, *sites: str, width_m: float = 0.06) -> np.ndarray:
        """Gain of each channel: 1 at the nearest of `sites`, falling with the distance."""
        gains = _falloff(self._xyz, self._positions(sites), width_m).max(axis=1)
        return gains if self._worn.size else np.ones(self.n_channels)

    def auditory(self) -> np.ndarray:
        """Gain of each channel for a response measured from the top of the head against the ears.

        It is 1 at FCz. A headband with electrodes at the ears and none on top has its reference
        on the forehead, so there it is -1 at the ears.
        """
        at_ears = _falloff(self._worn, self._positions(EAR_SITES), EAR_WIDTH_M) > NEAR
        on_top = _falloff(self._worn, self._positions(["FCz"]), VERTEX_WIDTH_M) > NEAR
        if at_ears.any() and not on_top.any():
            return -self.spread(*EAR_SITES, width_m=EAR_WIDTH_M)
        return self.spread("FCz", width_m=VERTEX_WIDTH_M)

    def mixing(self, width_m: float) -> np.ndarray:
        """A matrix that makes independent noise alike on neighbours, and keeps its power."""
        gains = _falloff(self._xyz, self._xyz, width_m)
        return gains / np.linalg.norm(gains, axis=1, keepdims=True)

    def _positions(self, sites: Sequence[str]) -> np.ndarray:
        known = self._locate(sites)
        if unknown := [site for site in sites if site not in known]:
            raise _unplaced(unknown)
        return np.array([known[site] for site in sites])


def _unplaced(labels: Sequence[str]) -> DeviceError:
    return DeviceError(
        f"The simulator cannot place {', '.join(labels)}. Use 10-05 names, such as Fz+Cz."
    )


def _falloff(points: np.ndarray, sources: np.ndarray, width_m: float) -> np.ndarray:
    distance = np.linalg.norm(points[:, None] - sources, axis=-1)
    return np.exp(-0.5 * (distance / width_m) ** 2)
