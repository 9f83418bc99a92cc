"""A PsychoPy window that shows finished pixels. It must live on its process's main thread."""

import contextlib
import importlib.util
import os
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from stimuli.errors import NoScreen, StimulusError
from stimuli.frames import CLOCK_HZ, Flip, FrameClock, Scene, measure_refresh
from stimuli.lettering import draw_text, with_caption
from stimuli.pictures import ImageFile, Picture
from stimuli.raster import Canvas, draw, draw_ground, draw_image, ground_level

DEMO_SIZE = (800, 600)
PATCH_CM = 2.0
LATE_ON_A_CLOCK_S = 0.25  # such a screen often draws in software
MOST_PIXELS = 250_000_000  # of all images together, which wait in the graphics card: 1 GB


def _import_psychopy() -> tuple[Any, Any]:
    if importlib.util.find_spec("psychopy") is None:
        raise NoScreen(
            "A window needs PsychoPy, which runs on Python 3.11 and 3.12. Install it in rtgamma's "
            'folder: pip install ".[visual]"'
        )
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise NoScreen("There is no display (DISPLAY is not set). Start rtgamma from a desktop.")
    from psychopy import logging, prefs

    prefs.connections["allowUsageStats"] = False
    prefs.connections["checkForUpdates"] = False
    logging.console.setLevel(logging.ERROR)
    from psychopy import event, visual

    return visual, event


class Window:
    """Shows scenes in a PsychoPy window, as a `Display`.

    Without vsync it paces frames by a timer, and draws only what changes.
    """

    def __init__(
        self,
        pictures: Sequence[Picture],
        *,
        screen: int,
        full_screen: bool,
        width_cm: float,
        distance_cm: float,
        gamma: float,
        sensor_patch: bool,
    ) -> None:
        from pylsl import local_clock

        self._now = local_clock
        # PsychoPy prints, and ties its log to whatever stdout is at import. Ours carries results.
        with contextlib.redirect_stdout(sys.stderr):
            screen_width = self._open(screen, full_screen)
            try:
                width, height = (int(side) for side in self._window.frameBufferSize)
                # On a high-density screen the frame buffer has more pixels than the desktop.
                density = width / int(self._window.clientSize[0])
                pixels_per_cm = screen_width * density / width_cm
                self.canvas = Canvas(width, height, pixels_per_cm, distance_cm, gamma)
                self._prepare(pictures, sensor_patch)
                self._watch_keyboard()
                refresh = measure_refresh(self._flip_background, self._now)
            except BaseException:
                self.close()
                raise
        self.vsync = refresh.vsync
        self.measured_hz = refresh.hz
        self.refresh_hz = refresh.hz if refresh.vsync else CLOCK_HZ
        self._clock = FrameClock()
        self._shown = Scene()
        self._last = self._now()

    def _open(self, screen: int, full_screen: bool) -> int:
        """Open the window, and return the width of the whole screen in desktop pixels."""
        try:
            self._visual, self._event = _import_psychopy()
            import pyglet

            screens = pyglet.canvas.get_display().get_screens()
            if screen >= len(screens):
                raise NoScreen(
                    f"The rig's screen.number is {screen}, but the screens here are numbered "
                    f"0 to {len(screens) - 1}."
                )
            whole = (screens[screen].width, screens[screen].height)
            self._window = self._visual.Window(
                size=whole if full_screen else np.minimum(whole, DEMO_SIZE),
                screen=screen,
                fullscr=full_screen,
                allowGUI=not full_screen,
                color="black",
                units="norm",
                winType="pyglet",
                checkTiming=False,
                gammaErrorPolicy="ignore",
                autoLog=False,
            )
        except StimulusError:
            raise
        except Exception as error:  # pyglet, OpenGL and X each have their own
            raise NoScreen(
                f"PsychoPy cannot open a window ({type(error).__name__}: {error}). Check the "
                "display and its OpenGL driver; on Debian: sudo apt install libgl1 libglu1-mesa"
            ) from None
        return int(whole[0])

    def _prepare(self, pictures: Sequence[Picture], sensor_patch: bool) -> None:
        canvas = self.canvas
        first = pictures[0] if pictures else None
        self._ground = ground_level(first, canvas)
        self._bare = self._image(np.full((2, 2, 3), self._ground, np.uint8))
        self._fixation = self._image(draw_ground(first, canvas))
        self._n_pixels = 0
        self._pictures = {picture: self._picture(picture) for picture in dict.fromkeys(pictures)}
        self._page = self._image(np.full((2, 2, 3), self._ground, np.uint8))
        self._on_page = Scene()
        self._patches = {}
        if sensor_patch:
            size = 2 * PATCH_CM * canvas.pixels_per_cm / np.array([canvas.width, canvas.height])
            for lit in (False, True):
                self._patches[lit] = patch = self._image(np.full((2, 2, 3), 255 * lit, np.uint8))
                patch.size, patch.pos = size, (size[0] / 2 - 1, 1 - size[1] / 2)
        # A texture's first use is slow, so it happens here, on a buffer that is never shown.
        for image in (self._fixation, *self._pictures.values(), *self._patches.values()):
            image.draw()

    def _picture(self, picture: Picture) -> Any:
        """An image file gets a texture of only its own size, since a run may have hundreds."""
        canvas = self.canvas
        if not isinstance(picture, ImageFile):
            return self._image(draw(picture, canvas))
        pixels, top, left = draw_image(picture, canvas)
        height, width, _ = pixels.shape
        self._n_pixels += width * height
        if self._n_pixels > MOST_PIXELS:
            raise StimulusError(
                f"The images take over {MOST_PIXELS // 10**6} million pixels together. Show fewer "
                "in one run, or set a smaller size_deg."
            )
        image = self._image(pixels)
        image.size = 2 * width / canvas.width, 2 * height / canvas.height
        image.pos = (2 * left + width) / canvas.width - 1, 1 - (2 * top + height) / canvas.height
        return image

    def _image(self, pixels: np.ndarray) -> Any:
        from PIL import Image

        return self._visual.ImageStim(
            self._window, Image.fromarray(pixels), units="norm", size=(2, 2), interpolate=False
        )

    def _draw(self, scene: Scene) -> None:
        if scene.text:
            if scene != self._on_page:
                from PIL import Image

                self._page.image, self._on_page = Image.fromarray(self._written(scene)), scene
            self._page.draw()
        elif scene.picture is not None:
            if isinstance(scene.picture, ImageFile):
                self._bare.draw()
            self._pictures[scene.picture].draw()
        else:
            (self._fixation if scene.fixation else self._bare).draw()
        if self._patches:
            self._patches[scene.patch_lit].draw()

    def _written(self, scene: Scene) -> np.ndarray:
        if scene.picture is not None:
            return with_caption(draw(scene.picture, self.canvas), scene.text, self._ground)
        return draw_text(scene.text, self.canvas.width, self.canvas.height, self._ground)

    def _swap(self) -> float:
        times: list[float] = []
        self._window.callOnFlip(lambda: times.append(self._now()))
        self._window.flip(clearBuffer=False)  # every scene covers the window
        return times[0]

    def _flip_background(self) -> float:
        self._draw(Scene())
        return self._swap()

    def flip(self, scene: Scene) -> Flip:
        if self.vsync:
            self._draw(scene)
            time, allowed_s = self._swap(), 1.5 / self.refresh_hz
        elif scene != self._shown:
            self._draw(scene)
            self._clock.wait()
            time, allowed_s = self._swap(), LATE_ON_A_CLOCK_S
        else:
            time, allowed_s = self._clock.wait(), np.inf
        flip = Flip(time, time - self._last > allowed_s)
        self._shown, self._last = scene, time
        return flip

    def _watch_keyboard(self) -> None:
        handle = self._window.winHandle
        # Only on Windows does pyglet tell whether a new window was given the keyboard.
        self.has_keyboard, self._has_asked = bool(getattr(handle, "_has_focus", True)), False
        handle.push_handlers(
            on_activate=lambda: setattr(self, "has_keyboard", True),
            on_deactivate=lambda: setattr(self, "has_keyboard", False),
        )

    def take_keyboard(self) -> None:
        if not (self.has_keyboard and self._has_asked):
            self._has_asked = True
            self._window.winHandle.activate()

    def pressed(self) -> list[str]:
        names = [name.removeprefix("num_") for name in self._event.getKeys()]
        return ["return" if name == "enter" else name for name in names]

    def close(self) -> None:
        with contextlib.redirect_stdout(sys.stderr):
            self._window.close()
