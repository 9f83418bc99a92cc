"""Electrode labels in any spelling, and their standard 10-05 positions."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib.resources import files

import numpy as np

from devices.channels import UNUSED, apply_channel_map, is_external
from devices.source import UNREFERENCED, Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
# One electrode against a common reference. A bipolar pair such as Fp1-F3 has no position.
_SPELLING = re.compile(
    r"(?:eeg[ _:.-]*)?([a-z]+\d*h?)\.*"
    r"(?: *[ _:/-] *(?:ref\d?|le|lm|avg?|ar|car|[am][12](?:\+?[am]2)?|a12))?"
    r"(?: *[(\[][uµμ]v[)\]])?"
)
_BANK_LABEL = re.compile(r"(?:\d-)?[A-H]\d{1,2}")
# A stand-in may be this many times as far from a wanted site as the nearest electrode is.
_NEAR_MARGIN, _FAR_MARGIN = 1.15, 1.5
_FAR_M = 0.06  # about one step of the 10-20 system


@functools.cache
def _standard_positions() -> dict[str, np.ndarray]:
    """Read the shipped copy of MNE's 10-05 montage, since `import mne` takes a second."""
    table = files("rtgamma.core").joinpath("electrodes_1005.tsv").read_text("utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return {site: np.array(xyz, float) for site, *xyz in rows if site.lower() not in _OLD_NAMES}


@functools.cache
def _standard_labels() -> dict[str, str]:
    return {label.lower(): label for label in _standard_positions()}


def canonical_label(text: str) -> str | None:
    """The 10-05 name of a label such as FCZ, "EEG Fz-Ref" or T5; None if it names no site."""
    match = _SPELLING.fullmatch(text.strip().lower())
    return _standard_labels().get(_OLD_NAMES.get(match[1], match[1])) if match else None


def standard_sites(labels: Iterable[str]) -> dict[str, str]:
    """The 10-05 name of each label of one montage that has one."""
    labels = list(labels)
    # On a BioSemi cap labelled A1…A32, B1…, the electrode C3 is not the site C3.
    if any(re.fullmatch(r"(?:\d-)?(B\d\d?|A[3-9])", label) for label in labels):
        labels = [label for label in labels if not _BANK_LABEL.fullmatch(label)]
    return {label: site for label in labels if (site := canonical_label(label))}


def positions(labels: Iterable[str]) -> dict[str, np.ndarray]:
    """(3,) metres in MNE's head frame (x right, y nose, z up), for the labels that name a site."""
    known = _standard_positions()
    return {label: known[site].copy() for label, site in standard_sites(labels).items()}


@functools.cache
def _flat_sites() -> dict[str, tuple[float, float]]:
    known = _standard_positions()
    centre = np.mean([known[site] for site in ("Fpz", "Oz", "T7", "T8")], axis=0)
    # The oblique frame in which the 10-20 landmarks lie on a unit sphere.
    frame = np.column_stack(
        [(known["T8"] - known["T7"]) / 2, (known["Fpz"] - known["Oz"]) / 2, known["Cz"] - centre]
    )
    x, y, z = np.linalg.solve(frame, (np.array(list(known.values())) - centre).T)
    polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    # Fpz, T7, Oz and T8 fall at 0.8; the rows under them share the rim.
    radius = np.interp(polar, [0, np.pi / 2, polar.max()], [0, 0.8, 1])
    points = zip(radius * np.cos(azimuth), radius * np.sin(azimuth), strict=True)
    return {site: (float(x), float(y)) for site, (x, y) in zip(known, points, strict=True)}


def flat_positions(labels: Iterable[str]) -> dict[str, tuple[float, float]]:
    """(x, y) seen from above, nose up, inside a head circle of radius 1."""
    return {label: _flat_sites()[site] for label, site in standard_sites(labels).items()}


def _squeezed(label: str) -> str:
    return re.sub(r"[\s_.-]", "", label).casefold()


def _row_of_label(info: SourceInfo, name: str) -> int | None:
    labels = info.labels
    if name in labels:
        return labels.index(name)
    sites, site = standard_sites(labels), canonical_label(name)
    for row, label in enumerate(labels):
        if _squeezed(label) == _squeezed(name) or (site and sites.get(label) == site):
            return row
    return None


def find_channels(info: SourceInfo, wanted: Sequence[str]) -> tuple[int, ...]:
    """The rows of channels given by label, in any spelling, or by 1-based number."""
    rows = []
    for name in (str(name).strip() for name in wanted):
        is_number = re.fullmatch(r"[0-9]{1,6}", name) and 1 <= int(name) <= len(info.channels)
        row = int(name) - 1 if is_number else _row_of_label(info, name)
        if row is None:
            raise InputError(
                f"{info.name} has no channel {name!r}. Give a number from 1 to "
                f"{len(info.channels)} or one of: {', '.join(info.labels)}."
            )
        rows.append(row)
    return tuple(dict.fromkeys(rows))


def _stand_ins(have: dict[int, np.ndarray], targets: Sequence[np.ndarray]) -> tuple[int, ...]:
    rows = np.array(list(have))
    distances = np.linalg.norm(np.array(targets)[:, None] - np.array(list(have.values())), axis=2)
    nearest = distances.min(axis=1, keepdims=True)
    # Far from the target, which electrode is a little nearer says nothing about the signal.
    margin = np.where(nearest > _FAR_M, _FAR_MARGIN, _NEAR_MARGIN)
    return tuple(rows[(distances <= nearest * margin).any(axis=0)].tolist())


def nearest_channels(info: SourceInfo, wanted: Sequence[str]) -> tuple[tuple[int, ...], str | None]:
    """The rows of a protocol's channels, or of stand-ins, and a sentence if any is missing."""
    eeg = info.indices("eeg")
    if not eeg:
        raise InputError(f"{info.name} has no EEG channel, only {', '.join(info.labels)}.")
    sites = standard_sites(info.labels)
    placed = {
        row: _standard_positions()[sites[label]]
        for row in eeg
        if (label := info.labels[row]) in sites
    }

    def names(rows: Iterable[int]) -> str:
        return ", ".join(info.channels[row].label for row in rows)

    # A site's name counts only on an electrode that is at that site.
    found = {
        name: row
        for name in wanted
        if (row := _row_of_label(info, name)) in (placed if canonical_label(name) else eeg)
    }
    missing = ", ".join(name for name in wanted if name not in found)
    if found:
        rows = tuple(dict.fromkeys(row for row in found.values() if row is not None))
        return rows, f"The device lacks {missing}; {names(rows)} used." if missing else None
    if not wanted:
        return tuple(eeg), None
    targets = list(positions(wanted).values())
    if placed and targets:
        rows = _stand_ins(placed, targets)
        return rows, f"The device lacks {missing}; its nearest channels stand in: {names(rows)}."
    return tuple(eeg), (
        f"No channel is known to be at or near {missing}, so all {len(eeg)} EEG channels are "
        "used. Name them with a montage, or choose some with --picks."
    )


def stand_ins_in(note: str) -> str | None:
    """A short caveat, if `note` is the sentence of `nearest_channels` that names stand-ins."""
    if found := re.search(r"its nearest channels stand in: (.*)\.$", note):
        return f"The protocol's sites were not recorded; these stand in: {found[1]}."
    if note.startswith("No channel is known to be at or near"):
        return "The channels' sites are unknown, so all stand in for the protocol's."
    return None


def with_rig(info: SourceInfo, rig: Rig, *, keep_labels: bool = False) -> SourceInfo:
    """Apply a rig's electrodes, reference and ground and, unless `keep_labels`, its montage."""
    named = info if keep_labels else with_labels(info, rig.montage)
    is_unreferenced = rig.reference.strip().lower() == UNREFERENCED
    return replace(
        named,
        electrodes=rig.electrodes or info.electrodes,
        reference=UNREFERENCED if is_unreferenced else rig.reference.strip() or info.reference,
        ground=rig.ground.strip() or info.ground,
    )


def with_labels(info: SourceInfo, labels: Sequence[str]) -> SourceInfo:
    """Name the EEG channels in order, or all channels if there is a label for each.

    "-" marks a channel that is not EEG, such as an unused input. No labels change nothing.
    """
    if not labels:
        return info
    eeg = info.indices("eeg")
    n_external = sum(map(is_external, info.channels))
    if len(labels) not in (len(eeg), len(eeg) + n_external, len(info.channels)):
        raise InputError(
            f"The montage has {len(labels)} labels, but {info.name} has {len(eeg)} EEG channels "
            f"({', '.join(info.labels[row] for row in eeg)}). Give one label for each, in order, "
            "and - for one that is not EEG."
        )
    labels = [label.strip() or UNUSED for label in labels]
    named = [canonical_label(label) or label.casefold() for label in labels if label != UNUSED]
    if twice := next((name for name in named if named.count(name) > 1), None):
        raise InputError(f"The montage names {twice} twice. Give each channel its own label.")
    channels = apply_channel_map(info.channels, labels)
    renamed = {
        f"{old.label} impedance": Channel(f"{new.label} impedance", "impedance")
        for old, new in zip(info.channels, channels, strict=True)
    }
    return replace(info, channels=tuple(renamed.get(c.label, c) for c in channels))
