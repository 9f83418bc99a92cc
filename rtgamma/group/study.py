"""From a folder of recordings to one result for the group."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rtgamma._version import __version__
from rtgamma.core.errors import InputError
from rtgamma.core.options import checks_options
from rtgamma.core.result import RESULT_FORMAT_VERSION, Result, jsonable
from rtgamma.group.caveats import group_caveats, reference_of
from rtgamma.group.checkerboard import analyse_perturbation
from rtgamma.group.chirp import analyse_chirps, has_igf
from rtgamma.group.cohort import Cohort, gather
from rtgamma.group.entries import analyse_all
from rtgamma.group.evoked import analyse_averages
from rtgamma.group.flash import analyse_bands
from rtgamma.group.kanizsa import analyse_figures
from rtgamma.group.matching import with_matched_groups
from rtgamma.group.participants import GAMMA_STATUS, MAX_FACTORS, Roster, read_roster
from rtgamma.group.summary import GroupSummary
from rtgamma.pipeline.describe import SIMULATED
from rtgamma.pipeline.offline import analyze
from rtgamma.recording.read import find_recordings, read_recording
from rtgamma.report import SUFFIXES

TABLE_NAMES = ("participants.tsv", "participants.csv")
MAX_RECORDINGS = 10_000


@checks_options(analyze, read_recording)
def analyze_group(
    folder: str | os.PathLike[str],
    participants: str | os.PathLike[str] | None = None,
    *,
    between: Sequence[str] | None = None,
    jobs: int | None = None,
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Result:
    """Analyse every recording in a folder or BIDS data set, and then the group.

    Parameters
    ----------
    folder : path
        Searched for recordings at any depth. If it has none, its stored JSON results serve,
        for the comparisons that need no single trials.
    participants : path or None
        A CSV or TSV table; by default the folder's participants.tsv or .csv, if it has one.
    between : sequence of str, or None
        The table's columns to compare, or "gamma_status"; by default group, sex or gender.
    jobs : int or None
        How many recordings are analysed at once; by default one a core.
    progress : callable or None
        Called with the fraction done, from 0 to 1.
    **options
        Those of `analyze`, such as `protocol`, `picks` and `reference`, for every recording.

    Returns
    -------
    result : Result
        Grand averages and statistics. A file that cannot be used is listed under "left_out".

    Raises
    ------
    InputError
        If the table, an option or every file cannot be used.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds the recordings.")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}.")
    between = [between] if isinstance(between, str) else between
    if len(between or ()) > MAX_FACTORS:
        raise InputError(f"At most {MAX_FACTORS} factors can be compared between participants.")
    roster = _roster(folder, participants, between)
    paths = _recordings(folder, roster) or _stored_results(folder, options)
    if len(paths) > MAX_RECORDINGS:
        raise InputError(f"{folder} holds {len(paths)} recordings; the limit is {MAX_RECORDINGS}.")
    outcomes = analyse_all(dict.fromkeys(paths, options), jobs, progress)
    cohort = gather(outcomes, roster, GAMMA_STATUS in (between or ()))
    result = summarise(with_matched_groups(cohort, options, jobs))
    if progress:
        progress(1.0)
    return result


def _roster(
    folder: Path, table: str | os.PathLike[str] | None, between: Sequence[str] | None
) -> Roster | None:
    columns = between and [name for name in between if name != GAMMA_STATUS]
    table = table or next((folder / n for n in TABLE_NAMES if (folder / n).is_file()), None)
    if table is None and columns:
        raise InputError(
            f"To compare by {columns[0]}, give a table with --participants. "
            f"Without one, the only choice is {GAMMA_STATUS}."
        )
    return None if table is None else read_roster(Path(table), columns)


def _recordings(folder: Path, roster: Roster | None) -> list[Path]:
    return [
        path.absolute()
        for path in find_recordings(folder)
        if path.name not in TABLE_NAMES
        and not path.name.endswith(SUFFIXES)
        and not (roster and path.samefile(roster.path))
    ]


def _stored_results(folder: Path, options: dict[str, Any]) -> list[Path]:
    paths = [path.absolute() for path in sorted(folder.rglob("*.json")) if path.is_file()]
    if not paths:
        raise InputError(f"{folder} holds no recording. docs/files.md lists the formats.")
    if given := [name for name, value in options.items() if value]:
        raise InputError(
            f"{folder} holds no recording, and stored results cannot be analysed again with "
            f"{', '.join(given)}. Leave that out, or give the folder of the recordings."
        )
    return paths


def summarise(cohort: Cohort) -> Result:
    first, n = cohort.members[0].first.values, len(cohort.members)
    size = "1 participant" if n == 1 else f"{n} participants"
    found = GroupSummary()
    if "igf" in first:
        headline = analyse_chirps(cohort, found)
    else:
        headline = f"Grand average of {size}"
        analyse_averages(cohort, found)
        for analyse in (analyse_figures, analyse_bands, analyse_perturbation):
            analyse(cohort, found)
    recordings = _add_recordings(cohort, found)
    sentences, panels = found.finish()
    simulated = [SIMULATED] if first["simulated"] else []
    methods = (
        f"Recordings of {size} ({first['protocol']}) were analysed with rtgamma {__version__}."
    )
    if len(references := {reference_of(m) for m in cohort.members}) == 1 and all(references):
        methods += f" The reference was {references.pop()}."
    values = {
        "format_version": RESULT_FORMAT_VERSION,
        "protocol": first["protocol"],
        "simulated": first["simulated"],
        "headline": headline,
        "caveats": list(group_caveats(cohort.members)),
        "sentences": sentences,
        "warnings": list(dict.fromkeys(simulated + cohort.warnings + found.warnings)),
        "departures": list(
            dict.fromkeys(text for m in cohort.members for text in m.first.values["departures"])
        ),
        "methods": " ".join(dict.fromkeys([*simulated, methods, *found.methods])),
        "n_participants": n,
        "between": cohort.factors,
        **found.values,
        **recordings,
    }
    return Result(jsonable(values), panels)


def _add_recordings(cohort: Cohort, found: GroupSummary) -> dict[str, Any]:
    rows = []
    for member in cohort.members:
        for session, entry in enumerate(member.sessions, 1):
            values = entry.values
            row = {
                "participant": member.name,
                "group": cohort.group_of(member),
                "session": session,
                "recording": str(entry.path),
                **{key: values[key] for key in ("n_trials", "n_rejected", "headline")},
                "warnings": [text for text in values["warnings"] if text != SIMULATED],
            }
            if "igf" in values:
                row["igf_hz"] = values["igf"]["hz"] if has_igf(entry) else None
            if values.get(GAMMA_STATUS):
                row[GAMMA_STATUS] = values[GAMMA_STATUS]["status"]
            rows.append(row)
    columns = {
        "participant": "Participant",
        "group": "Group",
        "recording": "Recording",
        "n_trials": "Kept",
        "n_rejected": "Rejected",
        "headline": "Result",
        "igf_hz": "IGF (Hz)",
        GAMMA_STATUS: "Gamma status",
        "warnings": "Warnings",
    }
    shown = [
        row | {"recording": Path(row["recording"]).name, "warnings": " ".join(row["warnings"])}
        for row in rows
    ]
    used = {key: name for key, name in columns.items() if any(row.get(key) for row in shown)}
    found.table("Recordings", used, shown)
    left_out = [{"recording": str(path), "why": why} for path, why in cohort.left_out.items()]
    found.table("Left out", {"recording": "File", "why": "Why"}, left_out)
    return {"recordings": rows, "left_out": left_out}
