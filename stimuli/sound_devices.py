"""The sound outputs and inputs that PortAudio offers."""

import re
import sys
from dataclasses import dataclass
from typing import Any, Literal

from stimuli.errors import NoSoundCard

Direction = Literal["output", "input"]

_WIRELESS = re.compile(
    r"bluetooth|bluez|bluealsa|a2dp|hands-?free|airpods|buds|\bbt\b|\bw[hf]-", re.I
)
_SOUND_SERVERS = ("default", "sysdefault", "pulse", "pipewire")


@dataclass(frozen=True)
class SoundDevice:
    number: int
    name: str
    host_api: str
    channels: int
    samplerate: float
    is_default: bool

    @property
    def looks_wireless(self) -> bool:
        return bool(_WIRELESS.search(self.name))

    @property
    def is_sound_server(self) -> bool:
        """Whether it is a server, which claims any channels and mixes them into the real ones."""
        return self.name in _SOUND_SERVERS


def portaudio() -> Any:
    """The sounddevice module, whose import loads PortAudio and looks for devices."""
    try:
        import sounddevice
    except (OSError, ImportError) as error:
        line = (
            "sudo apt install libportaudio2"
            if sys.platform == "linux" and isinstance(error, OSError)
            else "pip install --force-reinstall sounddevice"
        )
        raise NoSoundCard(f"PortAudio cannot be loaded ({error}). Install it: {line}") from None
    return sounddevice


def list_devices(direction: Direction = "output") -> list[SoundDevice]:
    """List the outputs or the inputs. Raises NoSoundCard if PortAudio is missing."""
    sounddevice = portaudio()
    default = sounddevice.default.device[direction]
    devices = []
    for found in sounddevice.query_devices():
        host_api = sounddevice.query_hostapis(found["hostapi"])["name"]
        channels = found[f"max_{direction}_channels"]
        # ALSA's "null" swallows any sound at once.
        if channels and found["name"] != "null":
            number, name, rate = found["index"], found["name"], found["default_samplerate"]
            devices.append(SoundDevice(number, name, host_api, channels, rate, number == default))
    return devices


def find_device(wanted: str | None, direction: Direction = "output") -> SoundDevice:
    """Find a device by number, name, or words of its name and host API; None is the default."""
    devices = list_devices(direction)
    if not devices:
        raise NoSoundCard(f"This computer has no sound {direction}. Connect a sound card.")
    if wanted is None:
        matches = [d for d in devices if d.is_default]
    elif wanted.strip().isdecimal():
        matches = [d for d in devices if str(d.number) == wanted.strip()]
    else:
        words = wanted.casefold().split()
        matches = [d for d in devices if d.name.casefold() == wanted.casefold()] or [
            d for d in devices if all(w in f"{d.name} {d.host_api}".casefold() for w in words)
        ]
    if len(matches) == 1:
        return matches[0]
    choices = "; ".join(f"{d.number}: {d.name} ({d.host_api})" for d in matches or devices)
    if wanted is None:
        problem = f"There is no default sound {direction}"
    else:
        problem = f"{'More than one' if matches else 'No'} sound {direction} matches {wanted!r}"
    raise NoSoundCard(f"{problem}. Name one of these: {choices}.")


def native_rate(device: SoundDevice, direction: Direction = "output") -> float:
    """The rate at which the device most likely runs without resampling."""
    # ALSA has no default rate: PortAudio says 44100 Hz of cards and servers that run at 48000.
    if device.host_api == "ALSA":
        sounddevice = portaudio()
        try:
            getattr(sounddevice, f"check_{direction}_settings")(device.number, samplerate=48000)
        except sounddevice.PortAudioError:
            return device.samplerate
        return 48000.0
    return device.samplerate
