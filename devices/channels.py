"""Work out what each channel of a stream or file holds, from its type, label and samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from devices.errors import DeviceError
from devices.presets import PRESETS, Preset
from devices.source import Channel, ChannelKind, SourceInfo
from devices.units import choose_scale, microvolts_per

VOLTAGES: tuple[ChannelKind, ...] = ("eeg", "eog", "ecg", "emg")
UNUSED = "-"  # in a channel map: an input with no electrode on it

_WORDS: dict[ChannelKind, str] = {
    "impedance": r"impedance|resistance",
    "counter": r"counter|\b(sample|package|packet) ?(index|num(ber)?|id|count)\b",
    "trigger": r"\b(trig(ger)?s?|trg|stim?|status|markers?|events?)\b",
    "battery": r"\bbatt(ery)?",
    "eog": r"\b[hvlr]?eog",
    "ecg": r"\be[ck]g",
    "emg": r"\bemg",
    "misc": r"\b(acc|gyr|magnet|ppg|gsr|eda\b|resp|temp|misc|time|valid|photo|light|audio|sound"
    r"|analog|digital|quat|orient|interpolated|not used|other|aux\b|bio\b)",
}
_PLACEHOLDER = re.compile(r"(unknown|ch|chan|channel|data|eeg|exg)?[ _#-]*\d*", re.IGNORECASE)
_ENOUGH_TO_JUDGE = 32  # samples
_REGULAR_SHARE = 0.75  # of a counter's changes must be ordinary; the rest are losses and wraps
_MOST_SAMPLES_PER_COUNT = 64  # a Muse has 12; slower counts are such things as trial numbers


@dataclass(frozen=True)
class CounterShape:
    modulus: int
    samples_per_count: int


def kind_from_words(text: str) -> ChannelKind | None:
    """The kind that a label or a type names; None if it names none, as "Cz" and "Data" do."""
    words = re.sub(r"[^a-z]+", " ", text.lower()).strip()
    if words in ("right aux", "left aux"):  # a Muse's spare electrode
        return "eeg"
    if text.strip().lower() in ("x", "y", "z"):
        return "misc"
    return next((kind for kind, pattern in _WORDS.items() if re.search(pattern, words)), None)


def counter_shape(values: np.ndarray) -> CounterShape | None:
    """How `values` (n,) counts, or None if it is no packet counter."""
    values = values[np.isfinite(values)]
    if values.size < _ENOUGH_TO_JUDGE or values.min() < 0 or np.any(values != np.round(values)):
        return None
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    if changes.size < 4 or np.mean(steps[changes] == 1) < _REGULAR_SHARE:
        return None
    runs = np.diff(changes)
    per_count = int(np.median(runs))
    if per_count > _MOST_SAMPLES_PER_COUNT or np.mean(runs == per_count) < _REGULAR_SHARE:
        return None
    highest = int(values.max())
    if np.count_nonzero(steps < 0) > 1 or (steps.min() < 0 and highest & (highest + 1) == 0):
        return CounterShape(highest if values.min() == 1 else highest + 1, per_count)
    return CounterShape(256 if highest < 256 else 0, per_count)


def _kind_from_samples(values: np.ndarray, has_name: bool) -> ChannelKind:
    if counter_shape(values):
        return "counter"
    if has_name or values.size < _ENOUGH_TO_JUDGE:
        return "eeg"
    steps = np.diff(values)
    if values[-1] > values[0] and steps.min() >= 0 and np.mean(steps > 0) > 0.9:
        return "misc"  # a clock
    pulses = values.min() == 0 and values.max() >= 1 and np.mean(values == 0) > 0.5
    if pulses and np.all(values == np.round(values)):
        return "trigger"
    return "eeg"


def _accelerometer_rows(samples: np.ndarray, unnamed: Sequence[int]) -> list[int]:
    """Three neighbouring channels whose length stays at 1 g."""
    for row in unnamed:
        if row + 1 in unnamed and row + 2 in unnamed:
            length = np.linalg.norm(samples[row : row + 3].astype(float), axis=0)
            low, high = np.percentile(length, [10, 90])
            moves = np.ptp(samples[row : row + 3], axis=1).min() > 0
            if moves and any(0.9 * g < low and high < 1.1 * g for g in (1, 9.81)):
                return [row, row + 1, row + 2]
    return []


def _unique(labels: Sequence[str]) -> list[str]:
    seen: list[str] = []
    for number, given in enumerate(labels, 1):
        label = given.strip() or f"Ch{number}"
        while label in seen:
            label = f"{label}-{number}"
        seen.append(label)
    return seen


def _infer(labels: Sequence[str], types: Sequence[str], samples: np.ndarray) -> list[Channel]:
    unnamed = [row for row, label in enumerate(labels) if _PLACEHOLDER.fullmatch(label.strip())]
    enough = samples.shape[1] >= _ENOUGH_TO_JUDGE
    motion = _accelerometer_rows(samples, unnamed) if enough else []
    channels = []
    for row, label in enumerate(_unique(labels)):
        # Many programs call every channel EEG, so a telling label outranks the type.
        by_label, by_type = kind_from_words(label), kind_from_words(types[row])
        kind = by_type if by_label in (None, "misc") and by_type else by_label
        if kind == "misc" and types[row].lower() == "eeg" and label.lower().startswith("aux"):
            kind = "eeg"
        if by_type == "misc" and by_label in VOLTAGES:
            kind = "misc"
        if kind in (None, "misc") and counter_shape(samples[row]):
            kind = "counter"
        if kind is None:
            kind = "misc" if row in motion else _kind_from_samples(samples[row], row not in unnamed)
        channels.append(Channel(label, kind))
    return channels


def _recognise(channels: Sequence[Channel], sfreq: float) -> str | None:
    if sfreq == 250 and len(channels) == 17 and channels[15].kind == "counter":
        return "unicorn"
    eeg = [channel.label.upper() for channel in channels if channel.kind == "eeg"]
    return "muse" if len(eeg) <= 8 and eeg[:4] == ["TP9", "AF7", "AF8", "TP10"] else None


def _preset(name: str, n_channels: int) -> Preset:
    if name.lower() not in PRESETS:
        raise DeviceError(
            f"There is no headset preset {name!r}. Choose from: {', '.join(PRESETS)}."
        )
    preset = PRESETS[name.lower()]
    if n_channels > len(preset.channels) + 1:  # one more may be a marker column
        raise DeviceError(
            f"The {name} preset has {len(preset.channels)} channels, but the data have "
            f"{n_channels}. Give the labels instead."
        )
    return preset


def apply_channel_map(channels: Sequence[Channel], labels: Sequence[str]) -> list[Channel]:
    """Name the EEG inputs in order. "-" and inputs past the last name are kept, but not as EEG."""
    rows = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    if len(labels) == len(channels):
        rows = list(range(len(channels)))
    if len(labels) > len(rows):
        raise DeviceError(f"channels= names {len(labels)} inputs, but there are only {len(rows)}.")
    mapped = list(channels)
    for place, row in enumerate(rows):
        label, kind = labels[place] if place < len(labels) else UNUSED, channels[row].kind
        if label != UNUSED:
            mapped[row] = Channel(label, kind_from_words(label) or kind)
        elif kind == "eeg":
            mapped[row] = Channel(f"Unused {place + 1}", "misc")
    names = [channel.label.casefold() for channel in mapped]
    for label in labels:
        if names.count(label.casefold()) > 1:
            raise DeviceError(f"channels= uses {label!r} twice. Give each input its own name.")
    return mapped


def describe_channels(
    name: str,
    sfreq: float,
    samples: np.ndarray,
    labels: Sequence[str] = (),
    types: Sequence[str] = (),
    units: Sequence[str] = (),
    *,
    unit: str | None = None,
    preset: str | None = None,
    channel_map: Sequence[str] = (),
) -> tuple[SourceInfo, np.ndarray]:
    """Work out a stream's `SourceInfo`, and the factors (n_channels,) that bring it to µV.

    `samples` (n_channels, n) is an unbroken stretch as it came; a second will do, a minute is
    plenty. `labels`, `types` and `units` are what the stream declares, and may be empty. `unit`,
    `preset` and `channel_map` are the user's choices. A position is never guessed: a recognised
    headset only tells which channels are EEG.
    """
    n_channels = samples.shape[0]
    labels, types, units = ([*x, *[""] * n_channels][:n_channels] for x in (labels, types, units))
    channels = _infer(labels, types, samples)
    warnings = []
    recognised = _recognise(channels, sfreq)
    layout = Preset(())
    if preset is not None:
        layout = _preset(preset, n_channels)
        channels[: len(layout.channels)] = layout.channels[:n_channels]
    elif recognised is not None:
        layout = PRESETS[recognised]
    if preset is None and recognised == "unicorn":
        channels[8:] = layout.channels[8:]
        if not channel_map and _PLACEHOLDER.fullmatch(channels[0].label):
            warnings.append(
                "The channels are laid out like a Unicorn's, so 1–8 are taken as EEG, with no "
                "positions. For its standard cap, choose the headset unicorn; else give the labels."
            )
    if channel_map:
        channels = apply_channel_map(channels, channel_map)

    info = SourceInfo(name, float(sfreq), tuple(channels), layout.electrodes, layout.full_scale_uv)
    info = _with_one_counter(info, samples)
    scales, unit_warnings = _scales(info, samples, units, unit)
    return replace(info, warnings=(*warnings, *unit_warnings)), scales


def _with_one_counter(info: SourceInfo, samples: np.ndarray) -> SourceInfo:
    """Keep the first channel that really counts; one that only says so would invent gaps."""
    channels, found = list(info.channels), None
    for row in info.indices("counter"):
        shape = counter_shape(samples[row])
        if found is None and shape is not None:
            found = shape
        else:
            channels[row] = replace(channels[row], kind="misc")
    found = found or CounterShape(info.counter_modulus, info.samples_per_count)
    return replace(
        info,
        channels=tuple(channels),
        counter_modulus=found.modulus,
        samples_per_count=found.samples_per_count,
    )


def _scales(
    info: SourceInfo, samples: np.ndarray, units: Sequence[str], override: str | None
) -> tuple[np.ndarray, list[str]]:
    scales, warnings = np.ones(len(units)), []
    voltages = info.indices(*VOLTAGES)
    for declared in dict.fromkeys(units[row] for row in voltages):
        rows = [row for row in voltages if units[row] == declared]
        eeg = [row for row in rows if info.channels[row].kind == "eeg"]
        if not eeg and override is None and (size := microvolts_per(declared)):
            scales[rows] = size  # the amplitude check knows only EEG
            continue
        scales[rows], warning = choose_scale(samples[eeg or rows], info.sfreq, declared, override)
        if warning and eeg:
            warnings.append(warning)
    for row in info.indices("impedance"):
        if units[row].strip().casefold() in ("ohm", "ohms", "ω"):
            scales[row] = 1e-3
    return scales, warnings
