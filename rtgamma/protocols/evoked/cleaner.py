"""From an epoch as it was cut to one that can be averaged."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.mains import MainsTracker
from rtgamma.analysis.peaks import FEWEST_TRIALS, Peak, within
from rtgamma.analysis.spectral.ersp import STRETCH_S
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.evoked.design import Design, EvokedSettings
from rtgamma.protocols.evoked.eyes import EyeArtifactScreen
from rtgamma.protocols.evoked.findings import Condition
from rtgamma.protocols.evoked.layout import Layout

# A blink of 150 µV outweighs a hundred evoked responses, so on dry electrodes the limit starts
# here, and the screen raises it for channels that are always large.
LOWEST_DRY_LIMIT_UV = 100.0
LARGEST_LIKELY_UV = 30.0  # an average beyond it is more often blinks than a response


class Cleaner:
    """Removes mains, and screens for artifacts channel by channel and for blinks."""

    def __init__(self, settings: EvokedSettings, design: Design, layout: Layout) -> None:
        self._layout = layout
        self._n_eeg = len(layout.labels)
        self._screened = within(layout.times, design.screen_s or design.window_s)
        self._is_gel = layout.context.info.electrodes == "gel"
        self._limit_uv = settings.reject_gel_uv if self._is_gel else settings.reject_dry_uv
        self._screen, self._rest_screen = self._new_screen(), self._new_screen()
        self._mains = MainsTracker(layout.sfreq, layout.context.mains_hz)
        self._eyes = EyeArtifactScreen(layout, design.eog_limit_uv, self._screened)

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
        eye_reason = self._eyes.check(epoch.name, data, epoch.good)
        if reason := reason or eye_reason:
            return reason
        self._eyes.keep(epoch.name, data, epoch.good)
        rest = None if epoch.rest is None else self._clean_rest(epoch.rest, good)
        return replace(epoch, data=eeg, good=usable, rest=rest)

    def _clean_rest(self, rest: np.ndarray, good: np.ndarray) -> np.ndarray:
        sfreq, rows = self._layout.sfreq, self._layout.mapped
        n_stretches = max(1, round(rest.shape[1] / sfreq / STRETCH_S))
        stretches = []
        for stretch in np.array_split(rest[rows], n_stretches, axis=1):
            stretch = self._mains.remove(stretch)
            _, usable = self._rest_screen.check(stretch, good[rows])
            stretches.append(np.where(usable[:, None], stretch, np.nan))
        return np.hstack(stretches)

    def without_blinks(self, name: str, condition: Condition) -> Condition:
        """A condition in which no peak counts as present where its average holds blinks."""
        if (span := self._eyes.ocular_span(name)) is None:
            return condition

        def judged(peak: Peak) -> Peak:
            return replace(peak, p_value=1.0) if span[0] <= peak.latency_s <= span[1] else peak

        peaks = {key: list(map(judged, each)) for key, each in condition.peaks.items()}
        return replace(condition, peaks=peaks, doubt="the average holds blinks")

    def summary(self, conditions: Iterable[Condition]) -> Summary:
        """The caveats and methods of the cleaning, as it was done with these data."""
        caveats, eyes = list(self._eyes.caveats()), self._layout.eyes
        sizes = (
            np.abs(each.smooth.mean[each.smooth.n_trials >= FEWEST_TRIALS]) for each in conditions
        )
        is_huge = any(size.max(initial=0) > LARGEST_LIKELY_UV for size in sizes)
        if is_huge and not (eyes.eog or eyes.behind):
            caveats.append(
                "The average is as large as blinks make it, and no channel shows the eyes."
            )
        return Summary("", [], {}, [], caveats=caveats, methods=list(self._methods()))

    def _methods(self) -> Iterator[str]:
        if self.mains_hz:
            yield f"Mains hum at {self.mains_hz:g} Hz was subtracted as a fitted sinusoid."
        adaptive = f"an adaptive limit of at least ±{LOWEST_DRY_LIMIT_UV:g} µV"
        limit = f"±{self._limit_uv:g} µV" if self._limit_uv else adaptive
        yield (
            f"A channel was left out of a trial beyond {limit} or with muscle activity, and the "
            "trial when that was so for most channels."
        )
        yield self._eyes.methods()

    def departures(self) -> list[str]:
        adaptive = (
            "The electrodes are not known to be gel, so the rejection limit is not fixed: it "
            f"starts at ±{LOWEST_DRY_LIMIT_UV:g} µV and rises for channels that are always "
            "large. Set reject_dry_uv to fix it."
        )
        departures = [adaptive] if self._limit_uv is None else []
        return departures + self._eyes.departures()
