"""Adding a recording to a BIDS-EEG data set.

mne-bids writes into a scratch folder, from which only new files are moved over. So a failed
export leaves nothing behind, and what a lab has added to its own tables is never rewritten.
"""

import contextlib
import hashlib
import itertools
import json
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtgamma.analysis.mains import find_mains
from rtgamma.core.errors import InputError
from rtgamma.core.files.create import scratch_folder
from rtgamma.core.files.tables import is_missing
from rtgamma.core.files.text import read_text
from rtgamma.core.result import jsonable
from rtgamma.core.rig import Rig
from rtgamma.recording.event_names import event_name, matches
from rtgamma.recording.export.convert import ConvertedRaw, convert, own_facts
from rtgamma.recording.export.participant_row import add_cells, participant_cells, unlisted
from rtgamma.recording.export.to_mne import rename_events, trial_annotations
from rtgamma.recording.foreign.annotations import SIMULATED_MARK, TRIAL_PREFIXES, is_mark
from rtgamma.recording.foreign.bids import LITERAL, entities
from rtgamma.recording.foreign.own_facts import FACTS_KEY
from rtgamma.recording.model import Recording

_MAX_LABEL = 40  # characters; a path holds a label twice, and Windows allows 260
_MAINS_EXCERPT_S = 30  # plenty to tell 50 from 60 Hz


@dataclass(frozen=True)
class Exported:
    path: Path  # of the BrainVision header
    n_events: int
    warnings: list[str]


def bids_label(text: str, taken: list[str]) -> str:
    """`text` if BIDS allows it, else its letters and digits and a hash that keeps IDs apart.

    A label that differs only in case from one of `taken` would be its folder on Windows.
    """
    clashes = text not in taken and text.lower() in map(str.lower, taken)
    if re.fullmatch(f"[A-Za-z0-9]{{1,{_MAX_LABEL}}}", text) and not clashes:
        return text
    digest = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:10]
    return f"{re.sub('[^A-Za-z0-9]', '', text)[:_MAX_LABEL]}x{digest}"


def _as_text(cell: str) -> str:
    """Escape a cell, which a spreadsheet would else run as a formula or cut at a quote."""
    is_formula = cell[:1] in "=+-@" and not re.fullmatch(r"[-+]?[\d.]+", cell)
    cell = LITERAL + cell if is_formula else cell
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell


def _literal(text: str, markers: Collection[str]) -> str:
    """Escape the annotation of a marker whose name would be read as none, a mark or a number."""
    prefix = next((p for p in TRIAL_PREFIXES.values() if text.startswith(p)), "")
    name = text.removeprefix(prefix)
    is_misread = is_missing(name) or is_mark(name) or event_name(name) != name
    needs_escape = name.startswith(LITERAL) or (is_misread and name in markers)
    return prefix + LITERAL + name if needs_escape else text


def _event_codes(names: list[str]) -> dict[str, int]:
    """A name that is a number keeps it; the others take the free numbers."""
    own = {name: int(name) for name in names if re.fullmatch(r"[1-9][0-9]{0,4}", name)}
    free = (code for code in itertools.count(1) if str(code) not in own)
    return {name: own.get(name) or next(free) for name in sorted(set(names))}


def _write_events(path: Path, raw: Any, codes: Mapping[str, int], markers: Collection[str]) -> None:
    """Write events.tsv in place of mne-bids's, which rounds each onset to a sample."""
    lines = ["onset\tduration\ttrial_type\tvalue\tsample"]
    for item in raw.annotations:
        onset, name = item["onset"], item["description"]
        cell = _as_text(name if item["duration"] else _literal(name, markers))
        cells = (cell, codes[name], round(onset * raw.info["sfreq"]))
        lines.append(f"{onset:.6f}\t{item['duration']:.6f}\t" + "\t".join(map(str, cells)))
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())


def _stored_events(
    recording: Recording, events: Mapping[str, str], trials: list[tuple[str, str]]
) -> dict[str, str]:
    """What --event would now be: the new names, and the recording's codes that are still in use."""
    left = {name for _, name in trials}
    is_presented = "protocol" in recording.run and recording.run.get("modality") != "none"
    if is_presented and not recording.run.get("events"):
        return {name: name for name in sorted(left)}  # rtgamma presented them all
    earlier = recording.run.get("events", {}).items()
    kept = {code: name for code, name in earlier if any(matches(code, each) for each in left)}
    return {str(name): str(name) for name in events.values()} | kept


def _write(
    folder: Path,
    converted: ConvertedRaw,
    facts: dict[str, Any],
    names: dict[str, str],
    markers: Collection[str],
) -> Path:
    import mne_bids
    from mne.io.constants import FIFF

    raw = converted.raw
    for row in converted.info.indices("trigger"):  # else each code is saved as so many volts
        raw.info["chs"][row]["unit"] = FIFF.FIFF_UNIT_NONE
    raw.set_montage(None)  # BIDS wants measured positions only
    codes = _event_codes([str(name) for name in raw.annotations.description])
    with warnings.catch_warnings(action="ignore"):  # such as of channels that hold no voltage
        written = mne_bids.write_raw_bids(
            raw,
            mne_bids.BIDSPath(root=folder, datatype="eeg", **names),
            event_id=codes or None,
            format="BrainVision",
            allow_preload=True,
            verbose="ERROR",
        )
        if bad := converted.bad_channels:
            reasons = [_as_text(reason) for reason in bad.values()]
            mne_bids.mark_channels(
                written, ch_names=list(bad), status="bad", descriptions=reasons, verbose="ERROR"
            )
    header = Path(written.fpath)
    if codes:
        _write_events(
            header.with_name(header.name.replace("eeg.vhdr", "events.tsv")), raw, codes, markers
        )
    sidecar = json.loads(read_text(header.with_suffix(".json")))
    sidecar["Manufacturer"] = "n/a"  # mne-bids takes the maker of the file format for it
    sidecar["EEGReference"] = converted.info.reference or "n/a"
    sidecar["EEGGround"] = converted.info.ground or "n/a"
    if facts["simulated"]:
        sidecar["TaskDescription"] = f"{SIMULATED_MARK}: no person was recorded."
        with header.open("a", encoding="utf-8") as file:
            file.write(f"{SIMULATED_MARK}\n")
    text = json.dumps(jsonable(sidecar | {FACTS_KEY: facts}), indent=4)
    header.with_suffix(".json").write_text(text + "\n", encoding="utf-8")
    return header


def _rows_to_add(new: Path, old: Path) -> bytes:
    """The row of `new` in the columns of `old`, unless `old` has one with its key."""
    names, cells = (line.split("\t") for line in read_text(new).splitlines()[:2])
    row, text = dict(zip(names, cells, strict=True)), read_text(old)
    lines = [line.split("\t") for line in text.splitlines()]
    if not lines or names[0] not in lines[0] or b"\0" in old.read_bytes():
        raise InputError(f"{old} is not a UTF-8, tab-separated table with a column {names[0]}.")
    if any(cells[0] in line for line in lines):
        return b""
    ending = "\r\n" if b"\r\n" in old.read_bytes() else "\n"
    line = "\t".join(row.get(name, "n/a") for name in lines[0])
    return (("" if text.endswith("\n") else ending) + line + ending).encode()


def _merge(scratch: Path, root: Path) -> None:
    pairs = [(f, root / f.relative_to(scratch)) for f in scratch.rglob("*") if f.is_file()]
    additions = {
        target: _rows_to_add(file, target)
        for file, target in pairs
        if target.exists() and target.name.endswith(("participants.tsv", "_scans.tsv"))
    }
    # The data set's own README and table may go with other names and columns than ours.
    has = {
        "README": any(root.glob("README*")),
        "participants": (root / "participants.tsv").exists(),
    }
    with contextlib.ExitStack() as opened:
        # Before anything moves, so that a table which Excel has locked leaves no half export.
        tables = [
            (opened.enter_context(target.open("ab")), rows)
            for target, rows in additions.items()
            if rows
        ]
        for file, target in pairs:
            if not target.exists() and not has.get(file.stem) and file.suffix != ".lock":
                target.parent.mkdir(parents=True, exist_ok=True)
                file.rename(target)
        for table, rows in tables:
            table.write(rows)


def _check_root(root: Path) -> None:
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file. Give --bids a folder.")
    is_in_use = root.is_dir() and any(not file.name.startswith(".") for file in root.iterdir())
    if is_in_use and not (root / "dataset_description.json").exists():
        raise InputError(
            f"{root} holds other files and is not a BIDS data set. Give --bids a new folder."
        )


def _free_names(root: Path, subject: str, session: str | None, task: str) -> dict[str, str]:
    """The labels of a recording that is not yet in `root`."""
    others = [entities(file) for file in root.glob("sub-*/**/eeg/*")]
    label = bids_label(subject, [folder.name[4:] for folder in root.glob("sub-*")])
    names = {"subject": label}
    if session:
        names["session"] = bids_label(session, [other.get("ses", "") for other in others])
    own = [other for other in others if other.get("sub") == label]
    if any(("ses" in other) != bool(session) for other in own):
        fix = (
            'has no sessions, so give --session ""'
            if session
            else "has sessions, so give --session"
        )
        raise InputError(f"sub-{label} in {root} {fix}.")
    task = re.sub("[^A-Za-z0-9]", "", task)[:_MAX_LABEL] or "unknown"
    task = next((o["task"] for o in others if o.get("task", "").lower() == task.lower()), task)
    same = [o for o in own if o.get("task") == task and o.get("ses") == names.get("session")]
    last = max((int(run) for o in same if (run := o.get("run", "1")).isdecimal()), default=0)
    return names | {"task": task, "run": f"{last + 1:02}"}


def why_left_out(recording: Recording) -> str | None:
    """Why a run does not belong in a data set, if its log says so."""
    log = recording.log()
    if log.set_aside:
        return f"it was set aside ({log.set_aside})"
    return log.continued_in and f"{log.continued_in} holds all of it and more"


def export_bids(
    recording: Recording,
    root: Path,
    *,
    subject: str | None = None,
    session: str | None = None,
    task: str | None = None,
    events: Mapping[str, str] | None = None,
    rig: Rig | None = None,
) -> Exported:
    """Write `recording` as the next free run of its subject and task."""
    _check_root(root)
    messages = [*recording.warnings, *recording.info.warnings, *recording.log().warnings]
    if not (subject := subject or recording.run.get("subject")):
        subject = recording.path.name.removesuffix(".gz").rpartition(".")[0] or "unknown"
        messages.append(f"The file names no participant, so {subject!r} was used; see --subject.")
    task = (
        task
        or recording.run.get("protocol", {}).get("paradigm")
        or entities(recording.path).get("task")
    )
    converted = convert(recording, rig)
    raw = converted.raw
    messages += rename_events(raw, events or {})
    markers = {event.name for event in recording.events} | set(map(str, (events or {}).values()))
    if converted.n_outside:
        messages.append(f"{converted.n_outside} marker(s) lie outside the data and were left out.")
    if raw.info["line_freq"] is None and "eeg" in raw:
        excerpt = raw.get_data("eeg", stop=round(_MAINS_EXCERPT_S * raw.info["sfreq"])) * 1e6
        raw.info["line_freq"] = find_mains(excerpt, raw.info["sfreq"])

    session = recording.run.get("session") if session is None else session
    names = _free_names(root, str(subject), session, task or "")
    if recording.info.simulated:
        names["acquisition"] = "simulated"
    facts = own_facts(recording, converted)
    facts["run"]["subject"] = str(subject)
    if events:
        facts["run"]["events"] = _stored_events(recording, events, trial_annotations(raw))
    cells, refused = participant_cells(recording.run.get("details") or {})
    cells = {column: _as_text(cell) for column, cell in cells.items()}
    root.mkdir(parents=True, exist_ok=True)
    with scratch_folder(root) as scratch:
        header = _write(scratch, converted, facts, names, markers)
        add_cells(scratch, cells)
        try:
            _merge(scratch, root)
        except PermissionError as error:
            raise InputError(
                f"{error.filename} is locked or protected. Close the program that has it open, "
                "such as Excel, and export again."
            ) from None
    messages += refused + (unlisted(root, names["subject"], cells) if cells else [])
    n_events = sum(not prefix for prefix, _ in trial_annotations(raw))
    return Exported(root / header.relative_to(scratch), n_events, messages)
