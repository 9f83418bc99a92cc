"""The sound outputs and inputs that PortAudio offers."""

import ctypes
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
WASAPI = "Windows WASAPI"
# These resample without a word, and name 44100 Hz whatever the card runs at.
_LEGACY_HOST_APIS = ("MME", "Windows DirectSound")
_MIXER_PERIOD_S = 0.01  # Windows' mixer takes its samples in steps of this length
# PortAudio polls that mixer once a block. Its own blocks are as long as the steps, so the stamps'
# error would creep for seconds, like a drift. With these it changes at each poll, and averages out.
_POLLED_BLOCK_S = 0.007
_COINIT_APARTMENTTHREADED = 2  # as PortAudio chooses on its own threads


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

    @property
    def stamp_step_s(self) -> float:
        """How far apart the true stamps of a polled driver may lie; 0 for other drivers."""
        return _MIXER_PERIOD_S if self.host_api == WASAPI else 0.0

    def block_frames(self, samplerate: float) -> int:
        """The frames to ask for in each callback. 0 takes the driver's own, steadiest, blocks."""
        return round(_POLLED_BLOCK_S * samplerate) if self.host_api == WASAPI else 0


def portaudio() -> Any:
    """The sounddevice module, whose import loads PortAudio and looks for devices."""
    if sys.platform == "win32":
        # WASAPI needs COM on each thread that opens a stream, and the console has many.
        ctypes.windll.ole32.CoInitializeEx(None, _COINIT_APARTMENTTHREADED)
    try:
        import sounddevice
    except (OSError, ImportError) as error:
        line = (
            "sudo apt install libportaudio2"
            if sys.platform == "linux" and isinstance(error, OSError)
            else "pip install --force-reinstall sounddevice"
        )
        raise NoSoundCard(f"PortAudio cannot be loaded ({error}). Install it: {line}") from None
    except Exception as error:  # its PortAudioError, which cannot be named without the import
        raise NoSoundCard(
            f"The sound system does not start ({error}). Connect a sound card, and check that "
            "other programs can play on it."
        ) from None
    return sounddevice


def _default_number(sounddevice: Any, direction: Direction) -> int:
    """The system's default device. On Windows it is taken through WASAPI, not PortAudio's MME."""
    for host_api in sounddevice.query_hostapis():
        if host_api["name"] == WASAPI and (number := host_api[f"default_{direction}_device"]) >= 0:
            return int(number)
    return int(sounddevice.default.device[direction])


def list_devices(direction: Direction = "output") -> list[SoundDevice]:
    """List the outputs or the inputs. Raises NoSoundCard if PortAudio is missing."""
    sounddevice = portaudio()
    default = _default_number(sounddevice, direction)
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
    # Windows lists each card once for each host API.
    matches = [d for d in matches if d.host_api == WASAPI] or matches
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
    if device.host_api in _LEGACY_HOST_APIS:
        # MME cuts names at 31 characters. A name that is no card's stands for the default one.
        cards = [d for d in list_devices(direction) if d.host_api == WASAPI]
        same = [d for d in cards if d.name.startswith(device.name)]
        return next(iter(same or [d for d in cards if d.is_default]), device).samplerate
    return device.samplerate


def host_settings(device: SoundDevice) -> Any:
    """A stream's `extra_settings`. WASAPI would refuse any rate or channels but its mixer's."""
    return portaudio().WasapiSettings(auto_convert=True) if device.host_api == WASAPI else None


def mixer_rate(device: SoundDevice) -> float | None:
    """The rate to which Windows resamples all sound for this output; None on other systems."""
    return native_rate(device) if device.host_api in (WASAPI, *_LEGACY_HOST_APIS) else None
