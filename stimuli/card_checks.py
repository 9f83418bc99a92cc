"""Check a sound card's real rate, and warn of outputs that are unfit for timed sounds."""

import numpy as np

from stimuli.card_clock import median_slope
from stimuli.sound_devices import SoundDevice, mixer_rate

STANDARD_RATES = (8000, 11025, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000)
RATE_TOLERANCE = 0.04  # derived: just under half the distance from 44.1 to 48 kHz
# A wired output's delay is its buffer and one block in waiting, taken as a quarter of the buffer.
# Bluetooth adds some 200 ms; a lower limit would also accuse slow wired drivers.
_WIRED_BUFFERS, _WIRELESS_DELAY_S = 1.25, 0.12


def measured_rate(
    frames: np.ndarray, times: np.ndarray, *, expected: float, from_driver: bool
) -> float:
    """Measure frames a second, from the driver's output `times` (n,) or else the callbacks'."""
    periods = [median_slope(frames, times)]
    if from_driver:
        periods.append(float(np.median(np.diff(times) / np.diff(frames))))
    # Underruns bend the slope, and a polled driver the neighbours' steps. A wrong rate bends both.
    return min((1 / max(period, 1e-9) for period in periods), key=lambda hz: abs(hz - expected))


def standard_rate(measured: float) -> int | None:
    """Find the standard sample rate that a measured one stands for, if any."""
    nearest = min(STANDARD_RATES, key=lambda rate: abs(measured / rate - 1))
    return nearest if abs(measured / nearest - 1) < RATE_TOLERANCE else None


def device_warnings(
    device: SoundDevice, *, samplerate: float, channels: int, delay_s: float, buffer_s: float
) -> list[str]:
    """Warn of Bluetooth, resampling, and a sound server that may make the sync pulse audible."""
    name, warnings = device.name, []
    if device.looks_wireless or delay_s > _WIRED_BUFFERS * buffer_s + _WIRELESS_DELAY_S:
        warnings.append(
            f"The sound output {name!r} looks like Bluetooth, which lags by some 200 ms and "
            "jitters enough to erase gamma phase locking. Use wired earphones."
        )
    if (rate := mixer_rate(device)) and rate != samplerate:
        warnings.append(
            f"Windows resamples the sound from {samplerate:g} to {rate:g} Hz, which smears the "
            "clicks. Remove the rig's sound.samplerate."
        )
    if channels > 2 and device.is_sound_server:
        warnings.append(
            f"{name!r} is a sound server, which may mix the sync pulse into the earphones. "
            "Listen for it, or name the card itself as the rig's sound.output."
        )
    return warnings
