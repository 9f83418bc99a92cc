"""The page's list of participants and runs, what may be done to a run, and the group analysis."""

import json
import os
import threading
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from rtgamma.core.errors import InputError
from rtgamma.dashboard import fields
from rtgamma.dashboard.fields import Request
from rtgamma.dashboard.job import Job
from rtgamma.live.continuation import can_go_on
from rtgamma.pipeline.stored_run import StoredRun
from rtgamma.pipeline.study_folder import StudyFolder
from rtgamma.recording import run_log

if TYPE_CHECKING:
    from rtgamma.live.session import Session

GROUP_FOLDER = "group"
FILE_ROUTE = "file/"
_OPENED = (".html", ".csv")  # the kinds of file that the page links to


class Study:
    """The output folder as the page sees it. The page names a file only by its key in the list."""

    def __init__(self, session: "Session") -> None:
        self._session, self._folder = session, StudyFolder(session.out)
        self._job: Job | None = None
        self._starting_job = threading.Lock()
        self.routes: dict[str, Callable[[Request], Any]] = {
            "study": lambda _: self._listing(),
            "job": lambda _: self._job and self._job.to_dict(),
            "cancel-job": lambda _: self.close(),
            "set-aside": lambda request: run_log.set_aside(
                self.run_named(request).path, fields.text(request, "reason")
            ),
            "take-back": lambda request: run_log.take_back(self.run_named(request).path),
            "run-note": lambda request: run_log.add_note(
                self.run_named(request).path, fields.text(request, "text")
            ),
            "analyze": self._analyze,
            "group": self._group,
        }

    def runs(self) -> list[StoredRun]:
        return self._folder.runs()

    def key(self, path: Path) -> str:
        """A name for the file that is safe in JSON and in an address, whatever its own is."""
        out = self._folder.folder
        inside = path.relative_to(out) if path.is_relative_to(out) else path
        return quote(os.fsencode(inside.as_posix()))

    def run_named(self, request: Request) -> StoredRun:
        key = fields.text(request, "run")
        if run := next((run for run in self.runs() if self.key(run.path) == key), None):
            return run
        raise InputError(f"That run is no longer in {self._folder.folder}. Reload the page.")

    def file(self, route: str) -> Path | None:
        """The report or table that a GET asks for."""
        if not route.startswith(FILE_ROUTE):
            return None
        offered = (path for path in self._folder.files() if path.suffix in _OPENED)
        return next((path for path in offered if self._link(path) == route), None)

    def can_continue(self, run: StoredRun) -> bool:
        return run.counts and run.is_unfinished and can_go_on(run.run)

    def close(self) -> None:
        job, self._job = self._job, None
        if job is not None:
            job.cancel()

    def _link(self, path: Path) -> str:
        return FILE_ROUTE + self.key(path)

    def _listing(self) -> dict[str, Any]:
        runs, by_subject = self.runs(), defaultdict(list)
        for run in reversed(runs):  # the latest participant comes first
            by_subject[run.subject].append(run)
        participants = [
            {
                "subject": subject,
                "details": next((dict(run.details) for run in theirs if run.details), {}),
                "runs": [self.described(run) for run in reversed(theirs)],
            }
            for subject, theirs in by_subject.items()
        ]
        return {
            "folder": str(self._folder.folder.absolute()),
            "participants": participants,
            "groups": self._group_reports(),
            "job": self._job and self._job.to_dict(),
        }

    def described(self, run: StoredRun) -> dict[str, Any]:
        plain = ("started", "session", "protocol", "sham", "simulated", "outcome")
        result, before = run.result, run.run.get("notes")
        return {
            **{name: getattr(run, name) for name in (*plain, "presented", "planned", "counts")},
            "run": self.key(run.path),
            "name": run.path.name,
            "headline": result and result.headline,
            "n_trials": result and result.n_trials,
            "cautions": [
                *(result.caveats if result else ()),
                *filter(None, [run.problem]),
                *run.log.warnings,
            ],
            "notes": [{"at": None, "text": str(before)}] * bool(before) + run.log.notes,
            "set_aside": run.log.set_aside,
            "continued_in": run.log.continued_in,
            "can_continue": self.can_continue(run),
            "can_analyze": bool(run.run) and run.outcome != "recording" and _lacks_report(run),
            "reports": [self._link(path) for path in run.reports],
        }

    def _group_reports(self) -> list[dict[str, Any]]:
        """Newest first, each with its tables."""
        files = StudyFolder(self._folder.folder / GROUP_FOLDER).files()
        pages = [path for path in files if path.suffix == ".html" and path.is_file()]
        tables = [path for path in files if path.suffix == ".csv"]
        reports = []
        for page in sorted(pages, key=lambda page: -len(page.stem)):  # one name may begin another
            own = [path for path in tables if path.name.startswith(f"{page.stem}_")]
            tables = [path for path in tables if path not in own]
            links = {path.name.removeprefix(f"{page.stem}_"): self._link(path) for path in own}
            made = {"made": page.stat().st_mtime, "report": self._link(page), "tables": links}
            reports.append(made | _group_verdict(page.with_suffix(".json")))
        return sorted(reports, key=lambda report: -report["made"])

    def _analyze(self, request: Request) -> None:
        path = self.run_named(request).path.absolute()
        self._start_job(f"Analysis of {path.name}", "analyze", str(path), f"--out={path.parent}")

    def _group(self, request: Request) -> None:
        out, between = self._folder.folder.absolute(), fields.optional_text(request, "between")
        if not any(run.counts for run in self.runs()):
            raise InputError(f"{out} has no run to analyse yet.")
        options = [f"--out={out / GROUP_FOLDER}", "--jobs=1"]  # the other cores are a run's
        options += [f"--between={between}"] if between else []
        self._start_job("Group analysis", "group", str(out), *options)

    def _start_job(self, title: str, *arguments: str) -> None:
        with self._starting_job:
            if self._job is not None and self._job.state in ("waiting", "working"):
                raise InputError("An analysis is under way. Wait for it, or cancel it.")
            # Not during a run, whose growing recording would be taken for a short one.
            self._job = Job(title, arguments, must_wait=lambda: self._session.is_busy)


def _lacks_report(run: StoredRun) -> bool:
    """Whether no report was written after the last thing that was said of the run."""

    def changed_at(path: Path) -> float:
        try:
            return path.stat().st_mtime
        except OSError:
            return 0.0

    is_outdated = max(map(changed_at, run.reports), default=0) < changed_at(
        run_log.log_path(run.path)
    )
    return not run.reports or (is_outdated and not run.log.continued_in)


def _group_verdict(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(path.read_bytes())
        verdict = {key: str(values[key]) for key in ("protocol", "headline")}
        cautions = [str(text) for text in values.get("caveats") or ()]
        return {**verdict, "cautions": cautions, "simulated": bool(values.get("simulated"))}
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return {"protocol": path.stem, "headline": "", "cautions": [], "simulated": False}
