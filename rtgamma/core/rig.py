"""The rig: one lab's hardware and what was measured about it, with its TOML file."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from rtgamma.core.errors import InputError
from rtgamma.core.files.create import free_stem, write_new
from rtgamma.core.files.text import read_text
from rtgamma.core.files.toml import parse_toml, without_version
from rtgamma.core.settings import from_mapping, setting


@dataclass(frozen=True)
class SoundRig:
    output: str | None = setting(None, "sound output, by name or number")
    level_dbfs: float = setting(-30.0, "peak level, where dB SPL is not measured", low=-90, high=0)
    full_scale_db_spl: float | None = setting(
        None, "measured peak-equivalent dB SPL of a 0 dBFS sound", low=40, high=140
    )
    samplerate: int | None = setting(None, "the card's own if left out", low=8000, high=192_000)
    buffer_ms: float = setting(300.0, "raise it if the sound drops out", low=20, high=1000)
    sync_channel: int | None = setting(None, "spare output for a sync pulse", low=3, high=64)
    sync_level_dbfs: float | None = setting(
        None, "level of the sync pulse; the sound's if left out", low=-90, high=0
    )
    latency_ms: float = setting(0.0, "marker to sound, from `calibrate`", low=-500, high=1000)
    jitter_ms: float | None = setting(None, "its SD, from `calibrate`", low=0, high=1000)


@dataclass(frozen=True)
class ScreenRig:
    number: int = setting(0, "which screen; 0 is the main one", low=0, high=16)
    width_cm: float | None = setting(None, "width of the picture", low=5, high=1000)
    distance_cm: float | None = setting(None, "eye to screen", low=10, high=1000)
    gamma: float = setting(2.2, "exponent of the screen's luminance", low=1, high=3.5)
    sensor_patch: bool = setting(False, "show a corner patch for a light sensor")
    latency_ms: float = setting(0.0, "marker to light, from `calibrate`", low=-500, high=1000)
    jitter_ms: float | None = setting(None, "its SD, from `calibrate`", low=0, high=1000)


@dataclass(frozen=True)
class TriggerRig:
    port: str | None = setting(None, "serial port of the trigger box")
    box: str = setting("biosemi", "profile of the trigger box")
    onset_channel: str | None = setting(None, "amplifier channel that sees each onset")


@dataclass(frozen=True)
class Rig:
    device: str | None = setting(None, "device, as for --device")
    montage: tuple[str, ...] = setting((), "labels of the EEG channels, in order")
    electrodes: Literal["gel", "dry"] | None = setting(None, "sets the quality limits")
    mains_hz: Literal[50, 60] | None = setting(None, "detected if left out")
    sound: SoundRig = field(default_factory=SoundRig)
    screen: ScreenRig = field(default_factory=ScreenRig)
    triggers: TriggerRig = field(default_factory=TriggerRig)
    reference: str = setting(
        "", 'where the reference electrode is, such as FCz; "none" for BioSemi'
    )
    ground: str = setting("", "where the ground electrode is")
    rereference: str = setting("", "the analysis's reference, as for --reference")


RIG_FORMAT_VERSION = 1


def _rig_from(text: str, path: Path) -> Rig:
    table = without_version(parse_toml(text, path), RIG_FORMAT_VERSION, str(path))
    return from_mapping(Rig, table, str(path))


def load_rig(path: str | Path | None) -> Rig:
    """The rig in `path`; without one, a rig of which nothing is known."""
    if path is None:
        return Rig()
    if not (text := read_text(Path(path))).strip():
        raise InputError(f"{path} is empty. Restore it, or leave out --rig.")
    return _rig_from(text, Path(path))


def update_rig(path: str | Path, section: str | None, /, **values: Any) -> Path | None:
    """Set `values` in `[section]`, or at the top for None; a value of None removes its key.

    The rest of the file stays as it is, comments included, and a missing file is created.
    Returns the backup of the old file, if there was one.
    """
    import tomlkit

    path = Path(path).resolve() if Path(path).is_symlink() else Path(path)
    old = read_text(path) if path.exists() else None
    if old is not None:
        _rig_from(old, path)
    try:
        document = tomlkit.parse(old or f"format_version = {RIG_FORMAT_VERSION}\n")
    except tomlkit.exceptions.TOMLKitError as error:
        raise InputError(f"{path} cannot be updated: {error}") from None
    if section and section not in document:
        document[section] = tomlkit.table()
    table: Any = document[section] if section else document
    for key, value in values.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value.item() if hasattr(value, "item") else value  # NumPy's numbers
    new = tomlkit.dumps(document)
    _rig_from(new, path)
    if old is None:
        write_new(path, new)
        return None

    def free_path(suffix: str) -> Path:
        return path.with_name(free_stem(path.parent, path.name, [suffix]) + suffix)

    backup = write_new(free_path(".bak"), path.read_bytes())
    # Swapped in whole, so that a crash leaves the old file or the new one.
    draft = write_new(free_path(".new"), new)
    shutil.copymode(path, draft)
    draft.replace(path)
    return backup
