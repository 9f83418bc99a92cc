"""Measure a screen's refresh rate and vsync, and pace frames by a timer where there is none."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from stimuli.pictures import Picture

CLOCK_HZ = 60.0  # the timer's rate: that of most screens

# These are judgements, tried on simulated screens and on a virtual one without vsync.
FASTEST_SCREEN_HZ = 520.0  # just above 500 Hz monitors; faster flips are taken to wait for nothing
_MEASURED_FLIPS = 40  # 0.7 s at 60 Hz; more give a finer rate, but open the window later
_WARM_UP_FLIPS = 10  # the first flips of a new window are slow
# Each flip is called this share of a period late. Without vsync the intervals grow by as much;
# with it they stay, as long as the rest of the period is enough to draw in.
_PROBE_DELAY = 0.4
_ON_TIME = 0.15  # of a period: well under that growth, and above a scheduler's jitter
_LEAST_ON_TIME_SHARE = 0.75  # lower bears a busier computer, but proves vsync less surely
_SINGLE_FRAME = 0.25  # intervals further from the period are dropped frames, and not averaged


@dataclass(frozen=True)
class Scene:
    """All that one frame shows. With nothing set, it is the plain background."""

    picture: Picture | None = None
    fixation: bool = False
    text: str = ""
    patch_lit: bool = False


class Flip(NamedTuple):
    time: float  # LSL clock
    late: bool


class Display(Protocol):
    """Shows one scene a frame, and reads the keyboard."""

    refresh_hz: float
    vsync: bool
    has_keyboard: bool  # False while key presses go to another window

    def flip(self, scene: Scene) -> Flip:
        """Show this at the next frame, and return then."""

    def pressed(self) -> list[str]:
        """The keys pressed since the last call."""

    def take_keyboard(self) -> None: ...

    def close(self) -> None: ...


class Refresh(NamedTuple):
    hz: float
    vsync: bool


def measure_refresh(flip: Callable[[], float], now: Callable[[], float]) -> Refresh:
    """Measure the rate and vsync of a screen, whose `flip` swaps buffers and returns the time.

    A steady rate proves nothing, since drawing may simply take that long. Only a screen with
    vsync keeps its rate when each flip is called later.
    """

    def intervals(delay_s: float, count: int) -> np.ndarray:
        times = [flip()]
        for _ in range(count):
            while now() < times[-1] + delay_s:
                pass
            times.append(flip())
        return np.diff(times)

    intervals(0, _WARM_UP_FLIPS)
    free = intervals(0, _MEASURED_FLIPS)
    period_s = max(float(np.median(free)), 1e-6)
    delayed = intervals(_PROBE_DELAY * period_s, _MEASURED_FLIPS)
    on_time_share = np.mean(np.abs(delayed / period_s - 1) < _ON_TIME)
    if on_time_share < _LEAST_ON_TIME_SHARE or 1 / period_s > FASTEST_SCREEN_HZ:
        return Refresh(1 / period_s, False)
    both = np.r_[free, delayed]
    return Refresh(1 / float(both[np.abs(both / period_s - 1) < _SINGLE_FRAME].mean()), True)


class FrameClock:
    """Paces frames by a timer, as a `Display` that has no window and is never late."""

    refresh_hz = CLOCK_HZ
    vsync = has_keyboard = False

    def __init__(self) -> None:
        from pylsl import local_clock

        self._now = local_clock
        self._last = local_clock()

    def wait(self) -> float:
        """Sleep until the next frame and return its time. Frames that were missed are skipped."""
        behind = int((self._now() - self._last) * CLOCK_HZ)
        self._last += max(1, behind) / CLOCK_HZ
        time.sleep(max(0.0, self._last - self._now()))
        return self._last

    def flip(self, scene: Scene) -> Flip:
        return Flip(self.wait(), False)

    def pressed(self) -> list[str]:
        return []

    def take_keyboard(self) -> None:
        """There is none."""

    def close(self) -> None:
        """There is nothing to release."""
