"""Present trials on a screen, counted in frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from stimuli.frames import Display, Scene
from stimuli.keys import KeyReader
from stimuli.pictures import Picture
from stimuli.schedule import Trial
from stimuli.stage import CUT_SHORT, BadTrial, Onset, StageEvent

LATE_FRAME = "late frame"
NO_REVERSAL = "pattern interrupted"
PATCH_S = 0.05  # how long the light sensor's patch is lit: several samples of any amplifier


def frame_counts(trial: Trial, refresh_hz: float) -> tuple[int, int]:
    """Frames of the picture, at least one, and of the gap after it."""
    return max(1, round(trial.stimulus.duration_s * refresh_hz)), round(trial.gap_s * refresh_hz)


def flicker_hz(trials: Sequence[Trial], refresh_hz: float | None = None) -> float:
    """The fastest rate at which pictures follow each other; a reversal counts as a flash."""
    if refresh_hz is None:
        periods = [trial.stimulus.duration_s + trial.gap_s for trial in trials[:-1]]
    else:
        periods = [sum(frame_counts(trial, refresh_hz)) / refresh_hz for trial in trials[:-1]]
    return 1 / max(min(periods, default=math.inf), 0.001)


@dataclass
class _Showing:
    picture: Picture
    onset: float
    n_frames: int
    n_patch_frames: int
    spoiled: bool = False


class ScreenStage:
    """Presents pictures, as a `Stage`.

    Frames are counted by their times, so a dropped one does not stretch a trial.
    """

    def __init__(self, display: Display, holds_keyboard: bool = False) -> None:
        self._display = display
        self._keys = KeyReader(display, holds_keyboard)
        self._queued: Trial | None = None
        self._showing: _Showing | None = None
        self._in_train = False  # the last trial had no gap, so the next one replaces it
        self._between = Scene(fixation=True)  # what is shown while no trial is
        self._late_frames = 0
        self._last = self._due = display.flip(Scene()).time

    def _frames_until(self, time: float) -> int:
        return round((time - self._last) * self._display.refresh_hz)

    @property
    def ready(self) -> bool:
        return self._queued is None and self._frames_until(self._due) <= 1

    @property
    def busy(self) -> bool:
        return not self.ready or self._showing is not None

    def start(self, trial: Trial) -> None:
        self._keys.before_trial()
        self._queued = trial

    def rest(self, duration_s: float) -> None:
        self._last = self._display.flip(Scene(fixation=True)).time
        self._due = max(self._due, self._last + duration_s)

    def show(self, text: str, picture: Picture | None = None) -> None:
        self._between = Scene(picture, fixation=True, text=text)

    def tick(self) -> list[StageEvent]:
        trial, self._queued = self._queued, None
        before = self._showing
        if trial is not None:
            assert isinstance(trial.stimulus, Picture)
            scene = Scene(trial.stimulus, patch_lit=True)
        elif before and (frame := 1 - self._frames_until(before.onset)) < before.n_frames:
            scene = Scene(before.picture, patch_lit=frame < before.n_patch_frames)
        else:
            scene, self._showing = self._between, None
        self._last, late = self._display.flip(scene)

        happened: list[StageEvent] = []
        if trial is not None and scene.picture is not None:
            happened.append(Onset(trial, self._last))
            self._showing = self._begin(trial, scene.picture)
            if self._in_train and before is None:
                happened += self._spoil(NO_REVERSAL, self._showing)
            self._in_train = trial.gap_s == 0
        if late and (before or self._showing):
            self._late_frames += 1
            happened += self._spoil(LATE_FRAME, before, self._showing)
        return happened + self._keys.read()

    def _begin(self, trial: Trial, picture: Picture) -> _Showing:
        refresh_hz = self._display.refresh_hz
        n_frames, n_gap = frame_counts(trial, refresh_hz)
        self._due = self._last + (n_frames + n_gap) / refresh_hz
        # The patch must go dark again before the next onset, even in a train without gaps.
        n_patch_frames = min(round(PATCH_S * refresh_hz), (n_frames + n_gap) // 2)
        return _Showing(picture, self._last, n_frames, n_patch_frames)

    def _spoil(self, reason: str, *showings: _Showing | None) -> list[StageEvent]:
        happened: list[StageEvent] = []
        for showing in showings:
            if showing and not showing.spoiled:
                showing.spoiled = True
                happened.append(BadTrial(showing.onset, reason))
        return happened

    def halt(self) -> list[StageEvent]:
        showing, self._showing, self._queued = self._showing, None, None
        cut = showing and 1 - self._frames_until(showing.onset) < showing.n_frames
        self._display.flip(Scene())
        return self._spoil(CUT_SHORT, showing) if cut else []

    def describe(self) -> dict[str, Any]:
        display = self._display
        return {
            "refresh_hz": round(display.refresh_hz, 2),
            "vsync": display.vsync,
            "late_frames": self._late_frames,
            "timing": "good" if display.vsync else "degraded",
            "warnings": [],
        }

    def close(self) -> None:
        self._display.close()
