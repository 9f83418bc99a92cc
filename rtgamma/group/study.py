"""From a folder of recordings to a result for each protocol in it."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.core.options import checks_options
from rtgamma.core.result import Result
from rtgamma.core.settings import suggestion
from rtgamma.group.cohort import NothingUsable, Study, gather
from rtgamma.group.entries import Entry
from rtgamma.group.matching import with_matched_groups
from rtgamma.group.participants import read_roster
from rtgamma.group.reading import Task, analyse_all
from rtgamma.group.result import summarise
from rtgamma.group.runs import RULES
from rtgamma.group.sessions import stimulations_in
from rtgamma.pipeline.offline import analyze
from rtgamma.protocols.catalog import protocol_for
from rtgamma.recording.read import find_recordings, read_recording
from rtgamma.report import SUFFIXES

TABLE_NAMES = ("participants.tsv", "participants.csv")
MAX_RECORDINGS = 10_000
_MANY_STUDIES = ("assr", "custom")  # with other conditions, each is another experiment


@checks_options(analyze, read_recording)
def analyze_group(
    folder: str | os.PathLike[str],
    participants: str | os.PathLike[str] | None = None,
    *,
    between: Sequence[str] | None = None,
    covariates: Sequence[str] = (),
    runs: str = "join",
    jobs: int | None = None,
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Result:
    """Analyse every recording in a folder or BIDS data set, and then the group.

    Parameters
    ----------
    folder : path
        Searched for recordings at any depth. If it has none, its stored JSON results serve,
        for the comparisons that need no single trials. Of several protocols, the one with the
        most recordings is taken, unless `protocol` names another.
    participants : path or None
        A CSV or TSV table; by default the folder's participants.tsv or .csv, or else the
        details that were stored with the recordings.
    between : sequence of str, or None
        The table's columns to compare, or "gamma_status"; by default group, sex or gender.
        A column of amounts becomes a covariate.
    covariates : sequence of str
        Columns to take as covariates, even if their numbers look like codes of groups.
    runs : str
        What to do with several runs of one session: "join" their trials, take the "fullest",
        or keep them "apart" as sessions of their own.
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
    study = read_study(folder, participants, between, covariates, runs)
    return analyse_study(study, options, jobs, progress, every_protocol=False)[0]


def read_study(
    folder: str | os.PathLike[str],
    table: str | os.PathLike[str] | None,
    between: Sequence[str] | None,
    covariates: Sequence[str],
    runs: str,
) -> Study:
    folder = Path(folder).absolute()
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds the recordings.")
    if runs not in RULES:
        raise InputError(f"runs cannot be {runs!r}. {suggestion(str(runs), RULES)}")
    between = [between] if isinstance(between, str) else between
    covariates = [covariates] if isinstance(covariates, str) else covariates
    table = table or next((folder / n for n in TABLE_NAMES if (folder / n).is_file()), None)
    study = Study(folder, None, between, covariates, runs)
    if table is None:
        return study
    roster = read_roster(Path(table), study.columns, covariates)
    return replace(study, roster=roster, table=Path(table))


def analyse_study(
    study: Study,
    options: dict[str, Any],
    jobs: int | None,
    progress: Callable[[float], None] | None,
    every_protocol: bool = True,
) -> list[Result]:
    """Each experiment's result, first that with the most recordings."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}.")
    outcomes = _analyse_files(study, options, jobs, progress)
    study = replace(study, stimulations=stimulations_in(list(outcomes)))
    unread = {path: why for path, why in outcomes.items() if why and isinstance(why, str)}
    experiments = _experiments([each for each in outcomes.values() if isinstance(each, Entry)])

    def join(sessions: Sequence[Sequence[Entry]]) -> list[Entry | str]:
        return analyse_all([Task([run.path for run in runs], options) for runs in sessions], jobs)

    cohorts, unusable = {}, dict(unread)
    for name, entries in experiments.items():
        left_out = dict(unread)
        for other, theirs in experiments.items() if not every_protocol else ():
            why = f"It holds {other}, not {name}; choose with --protocol."
            left_out |= {entry.path: why for entry in theirs if other != name}
        try:
            cohort = gather(entries, study, left_out, join if entries[0].has_trials else None)
        except NothingUsable:
            unusable = {entry.path: left_out[entry.path] for entry in entries} | unusable
            continue
        cohorts[name] = with_matched_groups(cohort, options, jobs)
        if not every_protocol:
            break
    if not cohorts:
        raise NothingUsable(unusable)
    results = [summarise(replace(c, left_out=c.left_out | unusable)) for c in cohorts.values()]
    for name, result in zip(cohorts, results, strict=True):
        result.values["experiment"] = name
    if progress:
        progress(1.0)
    return results


def _analyse_files(
    study: Study,
    options: dict[str, Any],
    jobs: int | None,
    progress: Callable[[float], None] | None,
) -> dict[Path, Entry | str]:
    paths = _recordings(study) or _stored_results(study.folder, options)
    if len(paths) > MAX_RECORDINGS:
        raise InputError(
            f"{study.folder} holds {len(paths)} recordings; the limit is {MAX_RECORDINGS}."
        )
    only = protocol_for(None, options["protocol"]).name if options.get("protocol") else None
    found = analyse_all([Task([path], options, only) for path in paths], jobs, progress)
    if only and not any(found):  # then they are meant to be analysed in another way than recorded
        found = analyse_all([Task([path], options) for path in paths], jobs, progress)
    return dict(zip(paths, found, strict=True))


def _experiments(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    """The entries by what was run, under a name each: real ones first, and then the commonest."""

    def layout(entry: Entry) -> tuple[Any, ...]:
        settings = entry.values["settings"]
        if entry.protocol != "assr":
            return (entry.protocol,)
        return entry.protocol, settings.get("analysis", "spectrum"), settings["duration_s"]

    def conditions(entry: Entry) -> tuple[str, ...]:
        return tuple(sorted(entry.conditions)) if entry.protocol in _MANY_STUDIES else ()

    counts = Counter((layout(entry), conditions(entry)) for entry in entries)
    kinds: dict[tuple[Any, ...], list[Entry]] = {}
    for entry in entries:
        kind = layout(entry), conditions(entry)
        if counts[kind] == 1:  # such as a rate of one participant's own
            kind = max((each for each in counts if each[0] == kind[0]), key=counts.__getitem__)
        kinds.setdefault(kind, []).append(entry)
    n_kinds, named = Counter(protocol for (protocol, *_), _ in kinds), {}
    for ((protocol, *details), names), own in sorted(
        kinds.items(), key=lambda x: (all(e.values["simulated"] for e in x[1]), -len(x[1]))
    ):
        words = [*details[:1], *(f"{s:g}s" for s in details[1:]), *names] * (n_kinds[protocol] > 1)
        named[" ".join([protocol, *words])] = own
    return named


def _recordings(study: Study) -> list[Path]:
    from rtgamma.report.paper import CAPTIONS_SUFFIX

    return [
        path
        for path in find_recordings(study.folder)
        if path.name not in TABLE_NAMES
        and not path.name.endswith((*SUFFIXES, CAPTIONS_SUFFIX))
        and not (study.table and path.samefile(study.table))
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
