"""Choosing and checking what a protocol is presented on: a card, a window, or a clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rtgamma.core.rig import Rig, ScreenRig, SoundRig
from rtgamma.protocols.base import Settings
from rtgamma.protocols.catalog import Protocol
from rtgamma.protocols.texts import Texts
from stimuli.errors import NoScreen, NoSoundCard, StimulusError
from stimuli.frames import FrameClock
from stimuli.lettering import lacking_letters
from stimuli.pictures import Flash, Picture
from stimuli.raster import ASSUMED_DISTANCE_CM, ASSUMED_WIDTH_CM
from stimuli.schedule import Step, Trial
from stimuli.screen_stage import ScreenStage
from stimuli.sound_files import SoundFile
from stimuli.sound_output import Output, SilentClock, SoundCard
from stimuli.sound_stage import SoundStage, SyncPulse, peak_level_dbfs
from stimuli.stage import Stage
from stimuli.window import Window
from stimuli.windowed_stage import WindowedStage

SYNC_PULSE_S = 0.01
SYNC_PULSE_SAMPLES = 3  # at least, so that a slow amplifier cannot miss it
LATE_START_S = 0.005  # of silence in a file: a fifth of a cycle at 40 Hz
_INSTALL_A_FONT = "Install one for that script, such as Noto Sans."


@dataclass(frozen=True)
class OpenStage:
    """A stage that is ready to present, and what was learnt in opening it."""

    stage: Stage
    facts: dict[str, Any]  # for the recording, beside what the stage says of itself
    warnings: list[str] = field(default_factory=list)
    has_window: bool = False


def open_stage(
    protocol: Protocol, steps: Sequence[Step], rig: Rig, real: bool, eeg_sfreq: float | None
) -> OpenStage:
    """Open what the steps need. Unless the participant is `real`, a clock may stand in for it."""
    settings = protocol.settings
    trials = [step for step in steps if isinstance(step, Trial)]
    pictures = [trial.stimulus for trial in trials if isinstance(trial.stimulus, Picture)]
    texts = [step.text for step in steps if not isinstance(step, Trial)]
    if not pictures:
        if settings.show_window or settings.key_task:
            return open_sound_and_window(trials, texts, settings, rig, real, eeg_sfreq)
        return open_sound(trials, settings, rig.sound, real, eeg_sfreq)
    if len(pictures) < len(trials):
        raise StimulusError(f"{protocol.name} mixes sounds and pictures; a run can have only one.")
    if all(isinstance(picture, Flash) and picture.strobe for picture in pictures):
        return open_strobe(rig, real)
    return open_screen(pictures, texts, settings, rig.screen, real)


def sound_level(settings: Any, sound: SoundRig) -> tuple[float, float | None]:
    """The peak level in dBFS, and in dB SPL if the rig has measured that."""
    wanted = getattr(settings, "level_db_spl", None)
    return peak_level_dbfs(wanted, sound.full_scale_db_spl, sound.level_dbfs)


def sync_pulse(sound: SoundRig, level_dbfs: float, eeg_sfreq: float | None) -> SyncPulse | None:
    if sound.sync_channel is None:
        return None
    # No louder than the sound unless asked: a wrong cable would put it in the earphones.
    level = level_dbfs if sound.sync_level_dbfs is None else sound.sync_level_dbfs
    duration_s = max(SYNC_PULSE_S, SYNC_PULSE_SAMPLES / eeg_sfreq) if eeg_sfreq else SYNC_PULSE_S
    return SyncPulse(sound.sync_channel, level, duration_s)


def open_sound(
    trials: Sequence[Trial], settings: Any, sound: SoundRig, real: bool, eeg_sfreq: float | None
) -> OpenStage:
    level_dbfs, db_spl = sound_level(settings, sound)
    output: Output
    try:
        output = SoundCard(
            sound.output,
            samplerate=sound.samplerate,
            buffer_s=sound.buffer_ms / 1000,
            sync_channel=sound.sync_channel,
        )
    except NoSoundCard as error:
        if real:
            raise
        warning = f"No sound is played, and a clock stands in for the card. {error}"
        silent = SoundStage(SilentClock(), level_dbfs)
        return OpenStage(silent, {"stand_in": True}, [warning])
    stage = SoundStage(output, level_dbfs, sync_pulse(sound, level_dbfs, eeg_sfreq))
    try:
        for stimulus in {trial.stimulus for trial in trials}:
            stage.render(stimulus)
    except BaseException:
        stage.close()
        raise
    warnings = _late_start_warnings(trials)
    if real and db_spl is None:
        warnings.append(
            f"The sound level is not measured: peaks are at {level_dbfs:g} dBFS, and the "
            "loudness is unknown. Measure it, and set the rig's sound.full_scale_db_spl."
        )
    return OpenStage(stage, {"level_dbfs": level_dbfs, "db_spl": db_spl}, warnings)


def _late_start_warnings(trials: Sequence[Trial]) -> list[str]:
    files = {t.file: t.stimulus for t in trials if t.file and isinstance(t.stimulus, SoundFile)}
    late = {name: s for name, sound in files.items() if (s := sound.lead_s) > LATE_START_S}
    if not late:
        return []
    latest = max(late, key=late.__getitem__)
    return [
        f"{len(late)} sound file(s) begin with silence, up to {1000 * late[latest]:.0f} ms in "
        f"{latest}. Latencies count from a file's start, and are longer by as much. Trim it."
    ]


def open_strobe(rig: Rig, real: bool) -> OpenStage:
    """Open a stage without a window: a strobe's flashes are triggers, timed by a clock."""
    stage = SoundStage(SilentClock(), 0.0)
    if rig.triggers.port is not None:
        return OpenStage(stage, {"strobe": True})
    if real:
        raise StimulusError(
            "A strobe is fired through a trigger box, and the rig has none. Set triggers.port, "
            "or flash the screen instead."
        )
    warning = "No strobe is fired, because the rig has no trigger box."
    return OpenStage(stage, {"strobe": True, "stand_in": True}, [warning])


def screen_geometry(screen: ScreenRig) -> tuple[float, float, list[str]]:
    """Width and distance in cm, and a warning if either had to be assumed."""
    width_cm = screen.width_cm or ASSUMED_WIDTH_CM
    distance_cm = screen.distance_cm or ASSUMED_DISTANCE_CM
    if screen.width_cm and screen.distance_cm:
        return width_cm, distance_cm, []
    assumed = f"Sizes in degrees assume a screen {width_cm:g} cm wide, {distance_cm:g} cm away."
    return width_cm, distance_cm, [assumed]


def _open_window(pictures: Sequence[Picture], screen: ScreenRig, real: bool) -> Window:
    width_cm, distance_cm, _ = screen_geometry(screen)
    return Window(
        pictures,
        screen=screen.number,
        full_screen=real,
        width_cm=width_cm,
        distance_cm=distance_cm,
        gamma=screen.gamma,
        sensor_patch=screen.sensor_patch and bool(pictures),
    )


def _font_warnings(texts: Sequence[str], common: Texts) -> list[str]:
    every = [*texts, *(text for text in vars(common).values() if isinstance(text, str))]
    if lacking := lacking_letters("\n".join(every)):
        return [f"No installed font shows all of the texts (it lacks {lacking}). {_INSTALL_A_FONT}"]
    return []


def open_sound_and_window(
    trials: Sequence[Trial],
    texts: Sequence[str],
    settings: Settings,
    rig: Rig,
    real: bool,
    eeg_sfreq: float | None,
) -> OpenStage:
    """The window comes first, since opening it would starve the card. It needs no vsync."""
    try:
        window = _open_window([], rig.screen, real)
    except NoScreen as error:
        if real:
            raise NoScreen(f"Keys and show_window need the participant's window. {error}") from None
        opened = open_sound(trials, settings, rig.sound, real, eeg_sfreq)
        opened.warnings.append(f"The participant's window is not shown. {error}")
        return opened
    try:
        warnings = _font_warnings(texts, settings.texts)
        opened = open_sound(trials, settings, rig.sound, real, eeg_sfreq)
    except BaseException:
        window.close()
        raise
    stage = WindowedStage(opened.stage, window, holds_keyboard=settings.key_task is not None)
    return OpenStage(stage, opened.facts, opened.warnings + warnings, has_window=True)


def open_screen(
    pictures: Sequence[Picture],
    texts: Sequence[str],
    settings: Settings,
    screen: ScreenRig,
    real: bool,
) -> OpenStage:
    *_, warnings = screen_geometry(screen)
    if real and warnings:
        raise StimulusError(
            "Sizes in degrees need the screen's size and distance. In the rig file's [screen] "
            "section, set width_cm (of the picture) and distance_cm (from the eyes)."
        )
    if real and (lacking := lacking_letters(settings.texts.seizure_warning)):
        raise StimulusError(
            f"No installed font shows the seizure warning (it lacks {lacking}). {_INSTALL_A_FONT}"
        )
    try:
        window = _open_window(pictures, screen, real)
    except NoScreen as error:
        if real:
            raise
        warning = f"No pictures are shown, and a clock stands in for the screen. {error}"
        return OpenStage(ScreenStage(FrameClock()), {"stand_in": True}, [warning])
    if not window.vsync:
        problem = f"The screen has no vsync (it flips {window.measured_hz:.0f} times a second)"
        if real:
            window.close()
            raise StimulusError(
                f"{problem}, so nobody knows when a picture appears. Turn vertical sync on and "
                "variable refresh off in the graphics driver, and use a directly attached screen."
            )
        warnings.append(f"{problem}, so a clock keeps the frames. A real run would be refused.")
    warnings += _font_warnings(texts, settings.texts)
    facts = {
        "pixels": [window.canvas.width, window.canvas.height],
        "pixels_per_degree": round(window.canvas.pixels(1.0), 2),
    }
    stage = ScreenStage(window, holds_keyboard=settings.key_task is not None)
    return OpenStage(stage, facts, warnings, has_window=True)
