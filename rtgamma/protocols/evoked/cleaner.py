"""From an epoch as it was cut to one that can be averaged."""

from dataclasses import replace

import numpy as np

from rtgamma.analysis.artifacts import ODD_AMPLITUDE, ArtifactScreen
from rtgamma.analysis.mains import MainsTracker
from rtgamma.analysis.peaks import within
from rtgamma.analysis.spectral.ersp import STRETCH_S
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.evoked.design import Design, EvokedSettings
from rtgamma.protocols.evoked.eyes import EyeArtifactScreen
from rtgamma.protocols.evoked.layout import FEWEST_FOR_AVERAGE_REFERENCE, Layout

# A blink of 150 µV outweighs a hundred evoked responses, so on dry electrodes the limit starts
# here, and the screen raises it for channels that are always large.
LOWEST_DRY_LIMIT_UV = 100.0


class Cleaner:
    """Removes mains, screens for artifacts channel by channel, and sets the reference."""

    def __init__(self, settings: EvokedSettings, design: Design, layout: Layout) -> None:
        self._layout = layout
        self._n_eeg = len(layout.spec.picks) - layout.n_eog
        self._screened = within(layout.times, design.screen_s or design.window_s)
        self._is_gel = layout.context.info.electrodes == "gel"
        self._limit_uv = settings.reject_gel_uv if self._is_gel else settings.reject_dry_uv
        self._screen, self._rest_screen = self._new_screen(), self._new_screen()
        self._mains = MainsTracker(layout.sfreq, layout.context.mains_hz)
        self._eyes = EyeArtifactScreen(layout, design.eog_limit_uv)

    def _new_screen(self) -> ArtifactScreen:
        info = self._layout.context.info
        return ArtifactScreen(
            info.sfreq, info.electrodes, self._limit_uv, lowest_limit_uv=LOWEST_DRY_LIMIT_UV
        )

    @property
    def mains_hz(self) -> float | None:
        return self._mains.hz

    def clean(self, epoch: Epoch) -> Epoch | str:
        """The epoch on the layout's channels, with `good` the usable ones; or why it is rejected.

        Its `rest` has the rows `layout.mapped`, and is NaN in each second that is not usable.
        """
        data = self._mains.clean(epoch.data)
        eeg, good = data[: self._n_eeg], epoch.good[: self._n_eeg]
        reason, usable = self._screen.check(eeg[:, self._screened], good)
        eye_reason = self._eyes.check(data[:, self._screened], epoch.good)
        if reason := reason or eye_reason:
            return reason
        eeg, usable = self._referenced(eeg, usable)
        if not usable.any():
            return "bad channels"
        rest = None if epoch.rest is None else self._clean_rest(epoch.rest[: self._n_eeg], good)
        return replace(epoch, data=eeg, good=usable, rest=rest)

    def _referenced(self, eeg: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        n_labels = len(self._layout.labels)
        if not self._layout.average_reference:
            return eeg, usable
        if 2 * usable.sum() < FEWEST_FOR_AVERAGE_REFERENCE:
            return eeg[:n_labels], np.zeros(n_labels, bool)
        return eeg[:n_labels] - usable @ eeg / usable.sum(), usable[:n_labels]

    def _clean_rest(self, rest: np.ndarray, good: np.ndarray) -> np.ndarray:
        sfreq, rows = self._layout.sfreq, self._layout.mapped
        n_stretches = max(1, round(rest.shape[1] / sfreq / STRETCH_S))
        stretches = []
        for stretch in np.array_split(rest, n_stretches, axis=1):
            # Only the mapped channels are cleaned in full; the others just make the reference.
            swing = np.ptp(stretch, axis=1)
            is_calm = good & (swing <= ODD_AMPLITUDE * np.median(swing[good]))
            stretch, can_refer = self._referenced(stretch, is_calm)
            stretch, usable = stretch[rows], good[rows] & can_refer.any()
            stretch = self._mains.remove(stretch)
            _, usable = self._rest_screen.check(stretch, usable)
            stretches.append(np.where(usable[:, None], stretch, np.nan))
        return np.hstack(stretches)

    def departures(self) -> list[str]:
        adaptive = (
            "The electrodes are not known to be gel, so the rejection limit is not fixed: it "
            f"starts at ±{LOWEST_DRY_LIMIT_UV:g} µV and rises for channels that are always "
            "large. Set reject_dry_uv to fix it."
        )
        departures = [adaptive] if self._limit_uv is None else []
        return departures + self._eyes.departures()
