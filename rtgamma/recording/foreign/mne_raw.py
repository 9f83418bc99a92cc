"""A Raw that the user holds in MNE, read as its file would be. The Raw is not changed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.recording.foreign import bids
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.format_table import header_of
from rtgamma.recording.foreign.mne_formats import contents_of
from rtgamma.recording.foreign.own_facts import FACTS_KEY, add_notes, take_facts

_TOP_OF_GAMMA_HZ = 100.0
_HARMLESS_HIGHPASS_HZ = 0.05  # an amplifier's own; 0.1 Hz already takes 7% of a P300


def raw_name(raw: Any) -> Path:
    """What stands for a path in results and messages. The file's own would claim its data."""
    import mne

    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(
            f"A recording is a path or an mne.io.Raw, not {type(raw).__name__}. Give the "
            "continuous data, from which rtgamma cuts its own epochs."
        )
    file = _file_of(raw)
    return Path(f"Raw of {file.name}" if file else "Raw")


def read_raw(raw: Any) -> FileContents:
    import mne

    name, file = raw_name(raw), _file_of(raw)
    # MNE's classes are named after its readers. An array, like FIF, states its channels' types.
    reader = type(raw).__name__.removeprefix("Raw").removeprefix("Array").lower() or "fif"
    try:
        with mne.use_log_level("ERROR"):
            contents = contents_of(file or name, raw, reader, file)
    except FileNotFoundError as error:
        raise InputError(f"{name} is not loaded, and its file is gone: {error}") from None
    temp = raw.info.get("temp")
    if isinstance(temp, dict) and (facts := temp.get(FACTS_KEY)):
        # The channels may have been picked or put in another order since.
        notes = take_facts(contents, {**facts, "channel_kinds": ()}, str(name))
        contents.reference, contents.ground = facts["reference"], facts["ground"]
        contents.has_all_events = any(event.note_kind is None for event in contents.events)
        contents.has_all_spans = True
    else:
        types = contents.types
        notes = (bids.take_sidecar(contents, file) if file and bids.is_bids(file) else None) or []
        contents.types = types
    add_notes(contents, [replace(note, time=note.time - raw.first_time) for note in notes])
    if raw.info["custom_ref_applied"]:
        contents.reference = ""
        contents.warnings.append("The Raw was re-referenced in MNE. Say how in the methods.")
    low, high = raw.info["highpass"], raw.info["lowpass"]
    if low > _HARMLESS_HIGHPASS_HZ or high < min(_TOP_OF_GAMMA_HZ, raw.info["sfreq"] / 2):
        contents.warnings.append(
            f"The Raw had been filtered to {low:.3g}–{high:.3g} Hz. Results outside that band "
            "mean nothing, and the methods must add the filter."
        )
    return contents


def _file_of(raw: Any) -> Path | None:
    """The file that `raw` came from; its header, where the samples have a file of their own."""
    if not raw.filenames or raw.filenames[0] is None:
        return None
    file = Path(raw.filenames[0])
    return (header_of(file) if file.exists() else None) or file
