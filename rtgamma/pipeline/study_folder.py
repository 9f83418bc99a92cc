"""The runs in an output folder. The files are the only record, so nothing can fall out of step."""

import contextlib
import itertools
import os
import re
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.stored_run import StoredRun, read_recorded_run, read_stored_result
from rtgamma.recording.run_log import read_log

MAX_FILES = 100_000  # 10 000 runs with their tables; past that it is not a study's folder
_NO_RECORDING = "Its recording is missing or cannot be read; only the result is here."


class StudyFolder:
    """Lists a folder and those in it. Only a file that has changed is read again."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._read: dict[Path, tuple[tuple[int, int], StoredRun | None]] = {}
        self._lock = threading.Lock()

    def files(self) -> list[Path]:
        return sorted(itertools.islice(self._walk(), MAX_FILES))

    def runs(self, with_results: bool = True) -> list[StoredRun]:
        """Oldest first. Without results it is quick, but a run that ended early seems stopped."""
        files = self.files()
        with self._lock:
            runs = {run.path: run for run in self._each(files, ".xdf", read_recorded_run)}
            results = list(self._each(files, ".json", read_stored_result)) if with_results else []
        owners = {path.with_suffix(""): path for path in runs}
        by_name = {path.name: path for path in runs}
        for told in results:
            assert told.result is not None
            stem = told.result.path.with_suffix("")
            named = told.path if told.path in runs else by_name.get(told.path.name, told.path)
            path = owners.setdefault(stem, named)  # both may have been renamed since
            known = runs.get(path)
            if known is None or known.outcome == "unreadable":
                is_lost = known is not None or not path.exists()
                runs[path] = replace(told, path=path, problem=_NO_RECORDING if is_lost else "")
            elif known.result is None or stem == path.with_suffix(""):
                runs[path] = known.with_result(told.result)
        reports = _reports(files, owners)
        listed = [replace(run, reports=reports[p], log=read_log(p)) for p, run in runs.items()]
        return sorted(_with_continuations(listed), key=lambda run: (run.started, run.counts))

    def _walk(self) -> Iterator[Path]:
        for parent, folders, names in os.walk(self.folder):
            folders[:] = [name for name in folders if not name.startswith(".")]
            yield from (Path(parent, name) for name in names if not name.startswith("."))

    def _each(
        self, files: Sequence[Path], suffix: str, read: Callable[[Path], StoredRun | None]
    ) -> Iterator[StoredRun]:
        for path in files:
            if path.suffix.lower() != suffix or not path.is_file():
                continue
            with contextlib.suppress(OSError):  # it has just been moved
                stat = path.stat()
                version = stat.st_size, stat.st_mtime_ns
                seen, run = self._read.get(path, (None, None))
                if seen != version or (run and run.outcome in ("recording", "unreadable")):
                    self._read[path] = version, (run := read(path))
                if run is not None:
                    yield run


def _reports(files: Sequence[Path], owners: dict[Path, Path]) -> dict[Path, tuple[Path, ...]]:
    """Each run's reports, its own first. A later one has a number after the name."""
    found: dict[Path, tuple[Path, ...]] = defaultdict(tuple)
    for stem in sorted(path.with_suffix("") for path in files if path.suffix == ".html"):
        unnumbered = stem.parent / re.sub(r"-\d{1,3}$", "", stem.name)
        if owner := owners.get(stem) or owners.get(unnumbered):
            found[owner] += (stem.parent / f"{stem.name}.html",)
    return found


def _with_continuations(runs: Sequence[StoredRun]) -> Iterator[StoredRun]:
    """Mark continued runs that have no log: their successor has their header, and is longer."""
    chains: dict[object, list[StoredRun]] = defaultdict(list)
    for run in runs:
        chains[(run.subject, run.protocol, run.started, run.run.get("seed"))].append(run)
    for chain in chains.values():
        recorded = [run for run in chain if run.run]
        last = max(recorded, key=lambda run: run.path.stat().st_size) if recorded[1:] else None
        for run in chain:
            if last and run is not last and run.is_unfinished and not run.log.continued_in:
                yield replace(run, log=replace(run.log, continued_in=last.path.name))
            else:
                yield run


def repeats(runs: Sequence[StoredRun], plan: RunPlan) -> list[StoredRun]:
    """The runs that `plan` would repeat. An ID in other capitals is probably the same."""
    wanted = plan.subject.casefold(), plan.session.casefold(), plan.protocol.name, plan.sham
    return [
        run
        for run in runs
        if run.counts
        and (run.subject.casefold(), run.session.casefold(), run.protocol, run.sham) == wanted
    ]


def repeat_warning(runs: Sequence[StoredRun], plan: RunPlan) -> str | None:
    if not (earlier := repeats(runs, plan)):
        return None
    last = earlier[-1]
    count = "a run" if len(earlier) == 1 else f"{len(earlier)} runs"
    session = f" in session {last.session}" if last.session else ""
    when = f"{datetime.fromtimestamp(last.started):%Y-%m-%d %H:%M}"
    return (
        f"{last.subject} already has {count} of {last.protocol}{' (sham)' * last.sham}{session}, "
        f"{'from' if len(earlier) == 1 else 'the last from'} {when}."
    )
