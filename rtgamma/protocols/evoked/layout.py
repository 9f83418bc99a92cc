"""Which channels and samples an evoked-response analysis works on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from devices.source import Channel, SourceInfo
from rtgamma.analysis.resample import USABLE_SHARE_OF_SFREQ
from rtgamma.core.errors import InputError
from rtgamma.core.montage import flat_positions, nearest_channels, positions
from rtgamma.online.epochs import EpochSpec
from rtgamma.protocols.base import Context
from rtgamma.protocols.claims import beside
from rtgamma.protocols.evoked.design import Design
from rtgamma.protocols.scalp import FEWEST_FOR_SCALP_MAP

SLOWEST_SFREQ = 60.0
FEW_CHANNELS = 8
# Distances from Fpz: Fp1 to AF8 are on the forehead, and the row from F7 to F8 is frontal.
ABOVE_THE_EYES_M, FOREHEAD_M, FRONTAL_M = 0.035, 0.062, 0.09
SAME_ROW_M, NEXT_ROW_M = 0.012, 0.055
MOST_IN_A_ROW = 3


@dataclass(frozen=True)
class EyeChannels:
    """The channels that show the eyes, whatever was picked, as indices into `spec.picks`."""

    eog: list[int]  # and EMG
    front: list[int]  # the EEG channels nearest to the eyes, if any is near
    behind: list[int]
    on_forehead: bool  # of `front`
    reference_in_front: bool


@dataclass(frozen=True)
class Layout:
    """The channels and samples of an evoked-response analysis.

    Measures get epochs whose rows are `labels`, on `times`.
    """

    context: Context
    spec: EpochSpec  # its picks are `labels`, then any others that rejection or sources need
    times: np.ndarray
    labels: list[str]
    focus: list[int]  # where the paradigm's response is looked for
    eyes: EyeChannels
    xy: dict[str, tuple[float, float]]  # empty if the montage allows no scalp map
    departures: list[str]

    @property
    def sfreq(self) -> float:
        return self.context.info.sfreq

    @property
    def top_hz(self) -> float:
        return USABLE_SHARE_OF_SFREQ * self.sfreq

    @property
    def mapped(self) -> list[int]:
        """The channels that get a time-frequency map."""
        return self.focus[:FEW_CHANNELS]

    def sampled(self, freqs: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Those of `freqs` that the device can sample, and a note if others are left out."""
        kept = freqs[freqs <= self.top_hz]
        note = (
            f"Frequencies above {self.top_hz:g} Hz are left out: "
            f"the device samples at only {self.sfreq:g} Hz."
        )
        return kept, [note] if kept.size < freqs.size else []

    def nearest(self, wanted: Sequence[str]) -> list[int]:
        return _nearest(self.context.info, self.labels, wanted)[0]


def _nearest(
    info: SourceInfo, labels: list[str], wanted: Sequence[str]
) -> tuple[list[int], str | None]:
    rows, note = nearest_channels(replace(info, channels=tuple(map(Channel, labels))), wanted)
    return list(rows), note


def plan_layout(design: Design, context: Context) -> Layout:
    info = context.info
    if info.sfreq < SLOWEST_SFREQ:
        raise InputError(
            f"{info.name} samples at {info.sfreq:g} Hz, too slowly for evoked potentials. "
            f"Use {SLOWEST_SFREQ:g} Hz at the least, and 250 Hz for the whole gamma band."
        )
    eeg = info.indices("eeg")
    rows = list(dict.fromkeys(context.picks)) or eeg
    if not rows:
        raise InputError(f"{info.name} has no EEG channel, only {', '.join(info.labels)}.")
    labels = [info.labels[row] for row in rows]
    focus, departures = _focus(design, context, labels)

    # Sources are separated from the whole cap, as its average is taken from it.
    picks, eyes = _with_eyes(context, rows + eeg if context.reference.is_average else rows)
    spec = EpochSpec(
        design.window_s[0] - design.padding_s[0],
        design.window_s[1] + design.padding_s[1],
        picks,
        rest_s=design.rest_s,
    )
    xy = flat_positions(labels)
    return Layout(
        context,
        spec,
        spec.times(info.sfreq),
        labels,
        focus,
        eyes,
        xy if len(xy) >= FEWEST_FOR_SCALP_MAP else {},
        departures,
    )


def _from_fpz(labels: Sequence[str]) -> dict[str, float]:
    (fpz,) = positions(["Fpz"]).values()
    return {label: float(np.linalg.norm(xyz - fpz)) for label, xyz in positions(labels).items()}


def _with_eyes(context: Context, rows: list[int]) -> tuple[tuple[int, ...], EyeChannels]:
    """`rows` followed by the channels that show the eyes, and where those are among them."""
    info, reference = context.info, context.reference
    known = _from_fpz(info.labels)
    distance = {
        row: known[label] for row in info.indices("eeg") if (label := info.labels[row]) in known
    }
    ranked = sorted(distance, key=distance.__getitem__)
    nearest = min(distance.values(), default=np.inf)
    reach = min(max(nearest + SAME_ROW_M, ABOVE_THE_EYES_M), FRONTAL_M)
    front = [row for row in ranked if distance[row] <= reach][:MOST_IN_A_ROW]
    beyond = max(nearest, ABOVE_THE_EYES_M) + NEXT_ROW_M if front else np.inf
    behind = [row for row in ranked if distance[row] >= beyond][:MOST_IN_A_ROW]
    groups = info.indices("eog", "emg"), front, behind
    picks = tuple(dict.fromkeys(chain(rows, *groups)))
    eog, front, behind = ([picks.index(row) for row in group] for group in groups)
    sites = [info.labels[row] for row in reference.rows] or [info.reference]
    is_in_front = all(_from_fpz([site]).get(site, np.inf) < FOREHEAD_M for site in sites)
    return picks, EyeChannels(eog, front, behind, nearest < FOREHEAD_M, is_in_front)


def _beside_missing_sites(wanted: Sequence[str], labels: list[str], focus: list[int]) -> list[int]:
    """Channels next to those of the `wanted` sites that no channel of `focus` is next to."""
    unserved = [site for site in wanted if not beside([labels[row] for row in focus], [site])]
    return [labels.index(label) for label in beside(labels, unserved)]


def _focus(design: Design, context: Context, labels: list[str]) -> tuple[list[int], list[str]]:
    everything = list(range(len(labels)))
    if context.picks and len(labels) <= FEW_CHANNELS:
        return everything, []
    focus, note = _nearest(context.info, labels, design.channels)
    if note is None:
        return focus, []
    placed = positions(labels)
    has_own_site = any(
        np.array_equal(xyz, wanted)
        for wanted in positions(design.channels).values()
        for xyz in placed.values()
    )
    if has_own_site:
        further = _beside_missing_sites(design.channels, labels, focus)
        added = f" So are {', '.join(labels[row] for row in further)}, next to the missing sites."
        return focus + further, [note + added if further else note]
    notes = [note, "Away from the expected sites and reference, peaks may differ in sign and time."]
    if len(focus) < len(labels) <= FEW_CHANNELS:
        # A headset's spare input has no position, yet is often the electrode put on the spot.
        notes.append(f"With only {len(labels)} channels, the others are searched as well.")
        focus = list(dict.fromkeys(focus + everything))
    if len(focus) > FEW_CHANNELS:
        notes.append(f"Time-frequency maps use only the first {FEW_CHANNELS} of them.")
    return focus, notes
