"""Time sounds without a sound card."""

from collections import deque
from typing import Any

from stimuli.playback import QueuedSound

# Frames are handed over ahead, as to a card's buffer, so that markers and triggers leave in time.
_BUFFER_S = 0.1
_LEAST_LEAD_S = 0.02  # for a sound that was queued late: a few of the stage's polls


class SilentClock:
    """Keeps perfect time and plays nothing, as an `Output` for runs without a card."""

    samplerate = 48000.0
    channels = 2
    settled = True

    def __init__(self) -> None:
        from pylsl import local_clock

        self._now = local_clock
        self._began = local_clock()
        self._sounds: deque[QueuedSound] = deque()

    @property
    def checked(self) -> int:
        return int((self._now() - self._began) * self.samplerate)

    @property
    def written(self) -> int:
        return self.checked + int(_BUFFER_S * self.samplerate)

    def queue(self, sound: QueuedSound) -> None:
        self._sounds.append(sound)

    def poll(self) -> None:
        if self._sounds and self._sounds[0].wanted < self.written:
            sound = self._sounds.popleft()
            sound.start = max(sound.wanted, self.checked + int(_LEAST_LEAD_S * self.samplerate))

    def time_of(self, frame: int) -> float:
        return self._began + frame / self.samplerate

    def disturbed(self, start: int, stop: int) -> bool:
        return False

    def describe(self) -> dict[str, Any]:
        return {"output": None, "samplerate": None, "timing": "good", "warnings": []}

    def close(self) -> None:
        self._sounds.clear()
