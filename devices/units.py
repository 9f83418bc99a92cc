"""Convert EEG to µV from whatever unit it arrives in, checking the label against the amplitude."""

import math

import numpy as np

from devices.errors import DeviceError

_NAMES = {1e6: "V", 1e3: "mV", 1.0: "µV", 1e-3: "nV"}
_SPELLINGS = {
    1e6: ("v", "volt", "0"),  # mne-lsl writes the power of ten
    1e3: ("mv", "millivolt", "-3"),
    1.0: ("uv", "μv", "microvolt", "microv", "muv", "-6"),
    1e-3: ("nv", "nanovolt", "-9"),
}
_COUNTS = ("count", "adc", "raw", "bit", "lsb", "adu", "digital")

# No living scalp gives less in all, nor more between the spectrum's peaks.
_LEAST_TOTAL_UV = 0.2
_MOST_BROADBAND_UV = 1500.0
_TYPICAL_BROADBAND_UV = 8.0
_HOW_TO_SET = "If that is wrong, set the unit: V, mV, uV, or the µV of one count."


def _spelling(unit: str) -> str:
    return unit.strip(" []()").casefold().replace(" ", "").removesuffix("s")


def microvolts_per(unit: str) -> float | None:
    """The size of a unit of voltage in any usual spelling; None for anything else."""
    return next((size for size, names in _SPELLINGS.items() if _spelling(unit) in names), None)


def parse_unit(text: str) -> float:
    """µV per step of the data, from a user's `V`, `mV`, `uV`, `nV` or a number of µV."""
    try:
        size: float | None = float(text)
    except ValueError:
        size = microvolts_per(text)
    if size is None or not 1e-9 <= size <= 1e9:
        raise DeviceError(
            f"{text!r} is not a unit. Give V, mV, uV, nV, or the µV of one count, such as 0.02235."
        )
    return size


def _amplitudes(samples: np.ndarray, sfreq: float) -> tuple[float, float] | None:
    """The median channel's SD, and its RMS without mains, drift and other peaks."""
    length = min(samples.shape[1], max(16, round(sfreq)))
    if length < 16:
        return None
    starts = np.unique(np.linspace(0, samples.shape[1] - length, 20).astype(int))
    pieces = np.stack([samples[:, start : start + length] for start in starts], 1).astype(float)
    pieces = pieces[np.isfinite(pieces).all(axis=2)]
    pieces = pieces[np.ptp(pieces, axis=1) > 0]
    if not pieces.size:
        return None
    pieces -= pieces.mean(axis=1, keepdims=True)
    window = np.hanning(length)
    density = 2 * np.abs(np.fft.rfft(pieces * window)) ** 2 / (sfreq * np.sum(window**2))
    band = density[:, 2 : max(6, round(40 * length / sfreq))]
    return float(np.median(pieces.std(axis=1))), math.sqrt(40 * np.median(band))


def _likeliest(total: float, broadband: float) -> float:
    if total >= 1:
        return 1.0
    typical = max(broadband, total / 100)
    return min((1.0, 1e3, 1e6), key=lambda s: abs(math.log(typical * s / _TYPICAL_BROADBAND_UV)))


def choose_scale(
    samples: np.ndarray, sfreq: float, declared: str = "", override: str | None = None
) -> tuple[float, str | None]:
    """The factor that turns EEG `samples` (n_channels, n) into µV, and what was assumed, if any.

    The user's `override` always holds. A `declared` unit holds unless no EEG could be that size.
    """
    stated = microvolts_per(declared) if override is None else parse_unit(override)
    if stated is None and _spelling(declared).endswith(_COUNTS):
        return 1.0, (
            "The EEG is in raw counts, so amplitudes and artifact limits are not in µV. "
            "Set the unit to the µV of one count."
        )
    amplitudes = _amplitudes(samples, sfreq)
    if amplitudes is None:
        return (stated, None) if stated else (1.0, f"No unit is given; took µV. {_HOW_TO_SET}")
    total, broadband = amplitudes

    def plausible(scale: float) -> bool:
        return total * scale >= _LEAST_TOTAL_UV and broadband * scale <= _MOST_BROADBAND_UV

    if stated is not None and plausible(stated):
        return stated, None
    likeliest = _likeliest(total, broadband)
    if override is not None or not plausible(likeliest):
        scale = stated or 1.0
        return scale, (
            f"The EEG's SD is {total * scale:.3g} µV, which no scalp gives: the electrodes are "
            "off, or the data are raw counts or in another unit. Set the unit: V, mV, uV, or "
            "the µV of one count."
        )
    if stated is not None:
        return likeliest, (
            f"The EEG is labelled {_NAMES[stated]}, but its size fits only {_NAMES[likeliest]}; "
            f"took {_NAMES[likeliest]}. {_HOW_TO_SET}"
        )
    if likeliest == 1:
        return 1.0, None
    return likeliest, f"No unit is given; the EEG's size fits {_NAMES[likeliest]}. {_HOW_TO_SET}"
