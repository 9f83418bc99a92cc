"""The habits of each BrainFlow board and LSL sender, as their drivers' source code shows them.

Live sources, other programs' files and our own recordings all look them up here, by the source's
name. A source that is not listed is taken to stamp samples on arrival, and its counter is measured.
"""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from devices.presets import CYTON_FULL_SCALE_UV, PRESETS
from devices.source import UNREFERENCED, Channel, Electrodes, SourceInfo

Stamps = Literal[
    "arrival",  # when the sample reached the computer
    "spread",  # evenly between two packets' arrivals, so only a packet's last stamp is one
    "device",  # by the headset's own clock, which drifts against the computer's
    "fitted",  # by the sender's regression on arrivals that it does not pass on
]


@dataclass(frozen=True)
class Counter:
    modulus: int = 256  # 0 if it never wraps
    samples_per_count: int = 1
    step: int = 1
    # Whether a first firmware sends 0 with a single sample, and then 1–100 or 101–200.
    lone_zero: bool = False


@dataclass(frozen=True)
class Habits:
    stamps: Stamps = "arrival"
    # "measured": the driver only passes on what the firmware sends. "useless": it shows no loss.
    counter: Counter | Literal["measured", "useless"] = "measured"
    full_scale_uv: float | None = None  # at the default gain
    unsigned: bool = False  # its samples run from 0 to twice the full scale
    unit: str = "uV"
    kohm_per_impedance: float = 1e-3
    electrodes: Electrodes = "unknown"
    trigger_row: bool = False  # the first of BrainFlow's "other" rows is a trigger input
    reference: str = ""
    ground: str = ""


def _headset(name: str, **habits: Any) -> Habits:
    preset = PRESETS[name]
    fixed = ("full_scale_uv", "electrodes", "reference", "ground")
    return Habits(**{field: getattr(preset, field) for field in fixed} | habits)


_CYTON = Habits(counter=Counter(), full_scale_uv=CYTON_FULL_SCALE_UV)
_GANGLION = Habits(full_scale_uv=1.2e6 / 1.5 / 51, kohm_per_impedance=0.5)
_EXPLORE = Habits("spread", full_scale_uv=2.4e6 / 6)

# The first pattern that matches the start of a name holds.
_TABLE = {
    "brainflow:synthetic": Habits(counter=Counter()),
    # Over serial, board and Daisy take turns with one counter. Over Wi-Fi they share each count.
    "brainflow:cyton_daisy$": replace(_CYTON, counter=Counter(step=2)),
    "brainflow:(cyton|ntl_wifi)": _CYTON,
    "brainflow:ganglion_wifi": _GANGLION,
    "brainflow:ganglion": replace(_GANGLION, counter=Counter(100, 2, lone_zero=True)),
    # Its stamps follow the mean of the last ten arrivals.
    "brainflow:galea": Habits(),
    # Its number also counts other sensors' packets. A packet's first samples are stamped on from
    # the arrival before, which can only misplace them beside a gap; the rest have their arrival.
    "brainflow:muse_s_athena": _headset(
        "muse", counter="useless", full_scale_uv=725.0, unsigned=True
    ),
    "brainflow:muse": _headset("muse", stamps="spread", counter=Counter(2**16, 12)),
    "brainflow:explore_4": replace(_EXPLORE, counter=Counter(256, 33)),
    "brainflow:explore_plus_32": replace(_EXPLORE, counter=Counter(256, 4)),
    "brainflow:explore": replace(_EXPLORE, counter=Counter(256, 16)),
    # Stamps in ms. The driver does not say where the count wraps; another client says at 32.
    "brainflow:(crown|notion)": Habits("device", Counter(32), electrodes="dry"),
    "brainflow:unicorn": _headset("unicorn", counter=Counter(0)),
    # BrainFlow promises µV, but passes on the volts of ANT Neuro's library.
    "brainflow:ant_neuro": Habits(counter=Counter(0), unit="V", trigger_row=True),
    "brainflow:brainbit_bled": Habits(counter=Counter(2**11, 2), electrodes="dry"),
    # These three count the samples that the computer has received.
    "brainflow:brainbit": Habits(counter="useless", electrodes="dry"),
    "brainflow:(callibri|pieeg)": Habits(counter="useless"),
    "brainflow:enophone": Habits(counter=Counter(2**16), full_scale_uv=5e4, electrodes="dry"),
    "brainflow:(freeeeg|ironbci|neuropawn|brainalive|aavaa)": Habits(),
    # The device's clock, tied to the computer's only at the start.
    "brainflow:(biolistener|synchroni|ob[35]000)": Habits("device", Counter(0)),
    # muse-lsl. A lost packet moves its index 24 samples too far, which bends all later stamps.
    "muse$": Habits("fitted"),
    "biosemi$": Habits(reference=UNREFERENCED),
    # It counts to 127 or 255, by its rate.
    "emotivdatastream": Habits(counter=Counter(128)),
}

_CYTON_GAINS = (1, 2, 4, 6, 8, 12, 24)
_CYTON_CHANNEL_SETTINGS = re.compile(r"x([1-8QWERTYUI])[01]([0-6])[0-7][01]{3}X")
_BEYOND_RAIL = 1.01  # allows for rounding


def listed_habits(name: str) -> Habits | None:
    name = name.casefold().removeprefix("lsl:")
    return next((habits for pattern, habits in _TABLE.items() if re.match(pattern, name)), None)


def habits_of(name: str) -> Habits:
    """The habits of the source with this `SourceInfo.name`."""
    return listed_habits(name) or Habits()


def with_known_counter(info: SourceInfo) -> SourceInfo:
    """`info`, with what the table knows of its channel "Counter"."""
    counter = habits_of(info.name).counter
    if counter == "measured" or "Counter" not in info.labels or info.replayed:
        return info
    channels = list(info.channels)
    if counter == "useless":
        channels[info.labels.index("Counter")] = Channel("Counter", "misc")
        return replace(info, channels=tuple(channels))
    channels[info.labels.index("Counter")] = Channel("Counter", "counter")
    return replace(
        info,
        channels=tuple(channels),
        counter_modulus=counter.modulus,
        samples_per_count=counter.samples_per_count,
        counter_step=counter.step,
    )


def centre_uv(name: str, eeg: np.ndarray) -> float:
    """What to subtract from this source's `eeg` (n_channels, n), to put 0 between its rails."""
    habits = habits_of(name)
    # A later driver may centre them itself.
    return (habits.full_scale_uv or 0.0) if habits.unsigned and not np.any(eeg < 0) else 0.0


def cyton_full_scale_uv(commands: tuple[str, ...]) -> float:
    """A Cyton's rail after these commands, at the lowest gain of any channel."""
    gains: dict[str, int] = {}
    for command in commands:
        if command == "d":  # back to the defaults
            gains.clear()
        gains |= {c: _CYTON_GAINS[int(g)] for c, g in _CYTON_CHANNEL_SETTINGS.findall(command)}
    default = max(_CYTON_GAINS)
    return CYTON_FULL_SCALE_UV * default / min(gains.values(), default=default)


def with_possible_rail(info: SourceInfo, samples: np.ndarray) -> SourceInfo:
    """`info`, less a rail that `samples` (n_channels, n) in µV pass: the gain was changed."""
    eeg = np.abs(samples[info.indices("eeg")])
    if (
        info.full_scale_uv
        and eeg.size
        and np.any(np.mean(eeg > _BEYOND_RAIL * info.full_scale_uv, 1) > 0.5)
    ):
        return replace(info, full_scale_uv=None)
    return info
