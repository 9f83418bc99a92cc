"""Which reference an analysis uses, and how a result says so."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from devices.source import UNREFERENCED, Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.montage import canonical_label, find_channels, standard_sites

AVERAGE, AS_RECORDED = "average", "as recorded"
FEWEST_FOR_AVERAGE = 16  # unasked; the average of fewer channels holds much of the response
_RECORDED_WORDS = ("recorded", "as recorded", "as-recorded", "as_recorded", "none")
_EARLOBES, _MASTOIDS, _BY_MASTOIDS = ("A1", "A2"), ("M1", "M2"), ("TP9", "TP10")
# The sites that give each paper's reference, the best first.
_SITES_FOR = {
    "earlobes": (_EARLOBES, _MASTOIDS, _BY_MASTOIDS),
    "mastoids": (_MASTOIDS, _BY_MASTOIDS, _EARLOBES),
    "nose": (("nose",), ("Nz",)),
}
_OFF_THE_SCALP = re.compile(r"\b([am][12]|tp9|tp10|nz|nose|ears?|non-?cephalic)\b|earlobe|mastoid")
_HEADBAND = re.compile(r"Fp[12z]|AF[78]|TP9|TP10|[AM][12]")
_NO_VOLTAGE = ("counter", "trigger", "battery", "impedance")


@dataclass(frozen=True)
class Reference:
    """The channels whose mean is subtracted from the EEG; none keeps the recording's reference."""

    rows: tuple[int, ...] = ()
    name: str = AS_RECORDED  # or "average", or the channels' labels
    restored: bool = False  # the last channel is the recording's reference, which is not recorded
    own_row: int | None = None  # the channel of the recording's reference, flat by nature
    papers: str = ""  # what the paradigm's paper used
    is_chosen: bool = False  # by the user or the rig

    @property
    def is_average(self) -> bool:
        return self.name == AVERAGE


def reference_text(reference: str | int | Iterable[str | int] | None) -> str:
    """A function's `reference` as the command line gives it."""
    if isinstance(reference, Iterable) and not isinstance(reference, str):
        return ",".join(map(str, reference))
    return "" if reference is None else str(reference)


def choose_reference(
    info: SourceInfo, wanted: str = "", papers: str = "", picks: Sequence[str] = ()
) -> tuple[SourceInfo, Reference]:
    """The reference that is `wanted`, else the paper's if it can be had, else the recording's.

    Re-referencing makes a channel of the electrode that was the reference, such as FCz. The
    `info` that comes back has it as its last.
    """
    kept = Reference(papers=papers, is_chosen=bool(wanted.strip()))
    if (word := wanted.strip().lower()) in _RECORDED_WORDS:
        return info, kept
    whole, own_row = _with_own_reference(info)
    is_average = word in (AVERAGE, "avg") or (not word and papers == AVERAGE)
    if is_average:
        rows = tuple(whole.indices("eeg"))
        if word and len(rows) < 2:
            raise InputError(f"{info.name} has too few EEG channels for an average reference.")
        if not word and len(info.indices("eeg")) < FEWEST_FOR_AVERAGE:
            rows = ()
    else:
        rows = _named_rows(whole, wanted) if word else _papers_rows(whole, papers, picks)
    if not rows:
        return info, kept
    name = AVERAGE if is_average else ", ".join(whole.labels[row] for row in rows)
    return whole, replace(kept, rows=rows, name=name, restored=whole is not info, own_row=own_row)


def _with_own_reference(info: SourceInfo) -> tuple[SourceInfo, int | None]:
    if (site := canonical_label(info.reference)) is None:
        return info, None
    for label, its_site in standard_sites(info.labels).items():
        if its_site == site:
            return info, info.labels.index(label)
    if site in info.labels:  # a BioSemi's bank label, and no site
        return info, None
    return replace(info, channels=(*info.channels, Channel(site))), len(info.channels)


def _named_rows(info: SourceInfo, wanted: str) -> tuple[int, ...]:
    fix = 'A reference is channels such as "M1,M2", "average" or "recorded".'
    try:
        rows = find_channels(info, [name for name in wanted.split(",") if name.strip()] or [wanted])
    except InputError as error:
        raise InputError(f"{error} {fix}") from None
    for channel in (info.channels[row] for row in rows):
        if channel.kind in _NO_VOLTAGE:
            raise InputError(f"{channel.label} is a {channel.kind} channel, no electrode. {fix}")
    return rows


def _papers_rows(info: SourceInfo, papers: str, picks: Sequence[str]) -> tuple[int, ...]:
    rows = available_rows(info, papers) if info.reference else ()
    # A reference must leave the response: a headband has it on the ears alone.
    is_headband = all(map(_HEADBAND.fullmatch, standard_sites(info.labels).values()))
    if not rows or is_headband or not set(rows).isdisjoint(find_channels(info, picks)):
        return ()
    return rows


def available_rows(info: SourceInfo, papers: str) -> tuple[int, ...]:
    """The channels that would give the paper's reference; empty if there are none."""
    row_of = {site: info.labels.index(label) for label, site in standard_sites(info.labels).items()}
    row_of |= {label.lower(): row for row, label in enumerate(info.labels)}
    for sites in _SITES_FOR.get(papers, ()):
        if all(site in row_of for site in sites):
            return tuple(row_of[site] for site in sites)
    return ()


def reference_methods(info: SourceInfo, reference: Reference) -> list[str]:
    """The methods' sentences on the recording's reference and ground, and on re-referencing."""
    if info.reference == UNREFERENCED:
        recorded = "The amplifier recorded without a reference"
    elif info.reference:
        recorded = f"The recording reference was {info.reference}"
    else:
        recorded = "[The recording reference is not known]"
    sentences = [recorded + (f", and the ground was {info.ground}." if info.ground else ".")]
    if info.simulated and not info.reference:
        sentences = []
    if reference.rows:
        new = f"the mean of {reference.name}" if len(reference.rows) > 1 else reference.name
        new = f"the average of {len(reference.rows)} channels" if reference.is_average else new
        restored = f", with {info.labels[-1]} restored" if reference.restored else ""
        sentences.append(f"The EEG was re-referenced to {new}{restored}.")
    return sentences


def reference_doubts(info: SourceInfo, reference: Reference) -> tuple[list[str], list[str]]:
    """The warnings and the caveats of a reference that is missing, unknown or not the paper's."""
    papers = reference.papers
    if info.reference == UNREFERENCED and not reference.rows:
        warning = (
            "The EEG is unreferenced, so noise common to all electrodes is still in it and can "
            "hide a response. Give --reference, such as M1,M2 or average."
        )
        return [warning], ["The EEG is unreferenced: noise can hide a response."]
    if info.reference == UNREFERENCED and not reference.is_chosen:
        return [f"The recording is unreferenced, so {reference.name} became its reference."], []
    if info.simulated and not info.reference and not reference.rows:
        return [], []
    used = reference.name if reference.rows else info.reference
    dependence = f"sizes and signs depend on it (the protocol's: {papers})."
    if not used and not reference.is_chosen:
        example = ",".join(info.labels[row] for row in available_rows(info, papers)) or "A,B"
        warning = (
            "The recording's reference is not known. Name it in the rig file (reference = "
            f'"FCz"), or re-reference with --reference {example}.'
        )
        return [warning], [f"The reference is unknown; {dependence}"] if papers else []
    if not papers or not used or is_like_papers(info, reference):
        return [], []
    return [], [f"The reference is {used}; {dependence}"]


def is_like_papers(info: SourceInfo, reference: Reference) -> bool:
    """Whether the reference in use is known to be the paper's, or like it off the scalp."""
    used = (reference.name if reference.rows else info.reference).lower()
    if reference.papers == AVERAGE:
        return AVERAGE in used
    return bool(_OFF_THE_SCALP.search(used))
