"""Work out what each channel of a stream or file holds, from its type, label and samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from devices.errors import DeviceError
from devices.habits import habits_of, with_known_counter
from devices.presets import PRESETS, Preset
from devices.source import Channel, ChannelKind, SourceInfo
from devices.units import choose_scale, microvolts_per

VOLTAGES: tuple[ChannelKind, ...] = ("eeg", "eog", "ecg", "emg")
UNUSED = "-"  # in a channel map: an input with no electrode on it

# Tried in turn on a name in lower case, with a space for whatever is no letter.
_WORDS: tuple[tuple[ChannelKind, str], ...] = (
    # What a file notes about a marker, beside its code.
    ("misc", r"\b(marker|event) ?(index|type|date|duration|time)"),
    ("impedance", r"impedance|resistance"),
    ("counter", r"counter|\bcnt\b|\b(sample|package|packet) ?(index|num(ber)?|id|count)\b"),
    (
        "trigger",
        r"trigger|marker|\b(trigs?|trg|stim?|status|ttl|events?|event ?(id|code)|digital ?ios?)\b",
    ),
    ("battery", r"\bbatt|\bbat\b"),
    ("eog", r"\b[hvlr]?eog"),
    ("ecg", r"\be[ck]g"),
    ("emg", r"\bemg"),
    # Contact quality and band powers, which are named after the electrode that they describe.
    ("misc", r"quality|\b((raw ?)?cq|eq|hsi|pow|delta|theta|alpha|beta|gamma)\b|headband"),
    # Other sensors.
    (
        "misc",
        r"\b(acc|gyr|magnet|ppg|gsr|resp|temp|photo|light|audio|sound|analog|digital|quat|orient"
        r"|optic|(eda|mag|mot|pm|erg|plet|spo|aib|aux|bio)\b)",
    ),
    # Bookkeeping.
    (
        "misc",
        r"timestamp|sync|\b(misc|time|valid|interpolate|not used|other|(epoch|elements|dt)\b)",
    ),
)
# BioSemi's sockets for loose electrodes, which may be anywhere on the body.
_EXTERNAL = re.compile(r"exg?[ _-]?\d+(_box\d)?", re.IGNORECASE)
# Types that an EEG channel may have, among others that are typed EEG.
_EEG_TYPES = re.compile(r"(eeg|exg|ref|reference|unknown|n/a|data|signal)?", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"(unknown|ch|chan|channel|data|eeg|exg)?[ _#-]*\d*", re.IGNORECASE)
_ENOUGH_TO_JUDGE = 32  # samples
_REGULAR_SHARE = 0.75  # of a counter's changes must be ordinary; the rest are losses and wraps
_MOST_SAMPLES_PER_COUNT = 64  # a Muse has 12; slower counts are such things as trial numbers


@dataclass(frozen=True)
class CounterShape:
    modulus: int
    samples_per_count: int
    step: int = 1


def kind_from_words(text: str) -> ChannelKind | None:
    """The kind that a label or a type names; None if it names none, as "Cz" and "Data" do."""
    words = re.sub(r"[^a-z]+", " ", text.lower()).strip()
    if words in ("right aux", "left aux"):  # a Muse's spare electrode
        return "eeg"
    if text.strip().lower() in ("x", "y", "z"):
        return "misc"
    return next((kind for kind, pattern in _WORDS if re.search(pattern, words)), None)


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


def _shape_by_twos(values: np.ndarray) -> CounterShape | None:
    """How `values` (n,) counts if it goes up in twos, as a Cyton's does with a Daisy."""
    shape = counter_shape(values // 2) if np.all(values < 256) else None
    return CounterShape(256, 1, 2) if shape and shape.samples_per_count == 1 else None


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
        while label.casefold() in map(str.casefold, seen):
            label = f"{label}-{number}"
        seen.append(label)
    return seen


def _infer(labels: Sequence[str], types: Sequence[str], samples: np.ndarray) -> list[Channel]:
    unnamed = [row for row, label in enumerate(labels) if _PLACEHOLDER.fullmatch(label.strip())]
    enough = samples.shape[1] >= _ENOUGH_TO_JUDGE
    motion = _accelerometer_rows(samples, unnamed) if enough else []
    is_typed = any(given.strip().lower() == "eeg" for given in types)
    channels = []
    for row, label in enumerate(_unique(labels)):
        # Many programs call every channel EEG, so a telling label outranks the type.
        by_label, by_type = kind_from_words(label), kind_from_words(types[row])
        if by_type is None and is_typed and not _EEG_TYPES.fullmatch(types[row].strip()):
            by_type = "misc"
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
    if any(c.kind == "eeg" and not _EXTERNAL.fullmatch(c.label) for c in channels):
        return [
            Channel(c.label, "misc") if c.kind == "eeg" and _EXTERNAL.fullmatch(c.label) else c
            for c in channels
        ]
    return channels


def is_external(channel: Channel) -> bool:
    """Whether it is a loose electrode beside a cap: in µV, but EEG only once it is named."""
    return channel.kind == "misc" and _EXTERNAL.fullmatch(channel.label) is not None


def _recognise(channels: Sequence[Channel], sfreq: float) -> str | None:
    if sfreq == 250 and len(channels) == 17 and channels[15].kind == "counter":
        return "unicorn"
    eeg = [channel.label.upper() for channel in channels if channel.kind == "eeg"]
    return "muse" if len(eeg) <= 8 and eeg[:4] == ["TP9", "AF7", "AF8", "TP10"] else None


def _preset(name: str) -> Preset:
    if name.lower() not in PRESETS:
        raise DeviceError(
            f"There is no headset preset {name!r}. Choose from: {', '.join(PRESETS)}."
        )
    return PRESETS[name.lower()]


def _apply_preset(channels: Sequence[Channel], name: str) -> list[Channel]:
    """Give the preset's names, in order, to the channels that have not shown another kind."""
    preset = _preset(name).channels
    rows = [
        row
        for row, channel in enumerate(channels)
        if channel.kind == "eeg" or _PLACEHOLDER.fullmatch(channel.label)
    ]
    if len(rows) > len(preset) + 1:  # one more may be a marker column
        raise DeviceError(
            f"The {name} preset has {len(preset)} channels, but the data have "
            f"{len(channels)}. Give the labels instead."
        )
    named = list(channels)
    n_eeg = sum(channel.kind == "eeg" for channel in preset)
    if n_eeg < len(preset) and len(rows) == n_eeg + 1:
        # Motion sensors come in threes, so a single further column is the trigger line.
        if named[last := rows.pop()].kind == "eeg":
            named[last] = Channel("Trigger", "trigger")
    elif rows and channels[rows[-1]].kind == "trigger":
        rows.pop()
    for row, channel in zip(rows, preset, strict=False):
        named[row] = channel
    return named


def apply_channel_map(channels: Sequence[Channel], labels: Sequence[str]) -> list[Channel]:
    """Name the EEG inputs in order. "-" and inputs past the last name are kept, but not as EEG."""
    rows = [row for row, c in enumerate(channels) if c.kind == "eeg" or is_external(c)]
    if len(labels) == len(channels):
        rows = list(range(len(channels)))
    if len(labels) > len(rows):
        raise DeviceError(f"channels= names {len(labels)} inputs, but there are only {len(rows)}.")
    mapped = list(channels)
    for place, row in enumerate(rows):
        label, kind = labels[place] if place < len(labels) else UNUSED, channels[row].kind
        if label != UNUSED:
            is_named = is_external(channels[row]) and not _EXTERNAL.fullmatch(label)
            mapped[row] = Channel(label, kind_from_words(label) or ("eeg" if is_named else kind))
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
        layout, channels = _preset(preset), _apply_preset(channels, preset)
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
    reference = habits_of(name).reference or layout.reference
    info = replace(info, reference=reference, ground=layout.ground)
    info = with_known_counter(with_measured_counter(info, samples))
    scales, unit_warnings = _scales(info, samples, units, unit)
    return replace(info, warnings=(*warnings, *unit_warnings)), scales


def with_measured_counter(info: SourceInfo, samples: np.ndarray) -> SourceInfo:
    """Keep the first channel that really counts; one that only says so would invent gaps."""
    channels, found = list(info.channels), None
    for row in info.indices("counter"):
        shape = counter_shape(samples[row]) or _shape_by_twos(samples[row])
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
        counter_step=found.step,
    )


def _scales(
    info: SourceInfo, samples: np.ndarray, units: Sequence[str], override: str | None
) -> tuple[np.ndarray, list[str]]:
    scales, warnings = np.ones(len(units)), []
    voltages = [row for row, c in enumerate(info.channels) if c.kind in VOLTAGES or is_external(c)]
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
        elif info.name.startswith("brainflow:"):
            scales[row] = habits_of(info.name).kohm_per_impedance
    return scales, warnings
