"""Give a run of sounds a window, for its texts, a fixation cross and the keyboard."""

from typing import Any

from stimuli.frames import Display, Scene
from stimuli.keys import KeyReader
from stimuli.pictures import Picture
from stimuli.schedule import Trial
from stimuli.stage import Stage, StageEvent


class WindowedStage:
    """Presents sounds beside a window, as a `Stage`. It draws only when the text changes."""

    def __init__(self, sounds: Stage, display: Display, holds_keyboard: bool) -> None:
        self._sounds, self._display = sounds, display
        self._keys = KeyReader(display, holds_keyboard)
        self._shown, self._scene = Scene(), Scene(fixation=True)

    @property
    def ready(self) -> bool:
        return self._sounds.ready

    @property
    def busy(self) -> bool:
        return self._sounds.busy

    def start(self, trial: Trial) -> None:
        self._keys.before_trial()
        self._sounds.start(trial)

    def rest(self, duration_s: float) -> None:
        self._sounds.rest(duration_s)

    def show(self, text: str, picture: Picture | None = None) -> None:
        self._scene = Scene(fixation=True, text=text)

    def tick(self) -> list[StageEvent]:
        if self._scene != self._shown:
            self._display.flip(self._scene)
            self._shown = self._scene
        return self._sounds.tick() + self._keys.read()

    def halt(self) -> list[StageEvent]:
        happened = self._sounds.halt()
        self._display.flip(Scene())
        return happened

    def describe(self) -> dict[str, Any]:
        return self._sounds.describe()

    def close(self) -> None:
        try:
            self._sounds.close()
        finally:
            self._display.close()
