"""What a study's list says of one run, read from the ends of its recording and from its result.

Nothing here builds a protocol, so a run is listed even if its paradigm is not at hand.
"""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from rtgamma.core.errors import InputError
from rtgamma.pipeline.plan import BatteryStep
from rtgamma.recording.run_log import RunLog, recording_of
from rtgamma.recording.xdf.reader import is_own, outline_own

Outcome = Literal["finished", "stopped", "failed", "cut short", "recording", "unreadable"]
MAX_RESULT_BYTES = 100_000_000  # several times a result of 256 channels
STILL_WRITTEN_S = 3.0  # a recording grows ten times a second


@dataclass(frozen=True)
class StoredResult:
    path: Path
    headline: str
    caveats: tuple[str, ...]
    n_trials: int
    finished: bool  # its answer was in, so the run needed no more trials
    igf_hz: float | None


@dataclass(frozen=True)
class StoredRun:
    path: Path  # of the recording, which may have been moved away from its result
    outcome: Outcome
    started: float  # as `time.time`; a continuation keeps that of the run it continues
    subject: str = ""
    session: str = ""
    protocol: str = ""
    sham: bool = False
    simulated: bool = False
    details: Mapping[str, str] = field(default_factory=dict)
    battery: BatteryStep | None = None
    presented: int = 0
    planned: int = 0
    problem: str = ""
    run: Mapping[str, Any] = field(default_factory=dict)  # as in the recording; else empty
    result: StoredResult | None = None
    reports: tuple[Path, ...] = ()
    log: RunLog = field(default_factory=RunLog)

    @property
    def counts(self) -> bool:
        """Whether it is part of the study: readable, not set aside and not held by a later one."""
        return not (self.outcome == "unreadable" or self.log.set_aside or self.log.continued_in)

    @property
    def is_unfinished(self) -> bool:
        return self.outcome in ("stopped", "failed", "cut short") and not (
            0 < self.planned <= self.presented
        )

    def with_result(self, result: StoredResult) -> "StoredRun":
        ended_by_itself = self.outcome == "stopped" and result.finished
        return replace(self, result=result, outcome="finished" if ended_by_itself else self.outcome)


def read_recorded_run(path: Path) -> StoredRun:
    """The run in a recording. A file that cannot be read is a run with a `problem`."""
    try:
        if not is_own(path):
            raise InputError("It is empty or damaged, or another program recorded it.")
        outline = outline_own(path)
        notes = {event.note_kind: event.details for event in outline.last_events}
        end = notes.get("end", {}) if outline.is_whole else {}
        presented, planned = int(end.get("presented", 0)), int(end.get("planned", 0))
        outcome: Outcome = "stopped" if presented < planned else "finished"
        if not outline.is_whole:
            is_growing = abs(time.time() - path.stat().st_mtime) < STILL_WRITTEN_S
            outcome = "recording" if is_growing else "cut short"
        elif "fault" in notes:
            outcome = "failed"
        run = outline.run
        return replace(
            _described(path, outcome, run, run.get("protocol", {}).get("paradigm"), path),
            simulated=outline.info.simulated,
            battery=BatteryStep(**run["battery"]) if run.get("battery") else None,
            presented=presented,
            planned=planned,
            problem=str(notes["fault"].get("text", "")) if outcome == "failed" else "",
            run=run,
        )
    except (InputError, OSError) as error:
        problem = str(error)
    except (ValueError, TypeError, AttributeError):
        problem = "Its description of the run is damaged."
    return StoredRun(path, "unreadable", 0.0, problem=problem)


def read_stored_result(path: Path) -> StoredRun | None:
    """The run as a JSON result describes it; None for any other file, or a damaged one."""
    try:
        if path.stat().st_size > MAX_RESULT_BYTES:
            return None
        values = json.loads(path.read_bytes())
        igf = values.get("igf") or {}
        result = StoredResult(
            path,
            str(values["headline"]),
            tuple(map(str, values.get("caveats") or ())),
            int(values["n_trials"]),
            values.get("finished") is True,
            float(igf["hz"]) if igf.get("detected") and igf.get("hz") else None,
        )
        recording = recording_of(path, values["recording"])
        run = _described(recording, "finished", values, values["protocol"], path)
        return replace(run, simulated=bool(values.get("simulated")), result=result)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _described(
    path: Path, outcome: Outcome, facts: Mapping[str, Any], protocol: Any, source: Path
) -> StoredRun:
    """From the keys that a recording's `run` and a result share."""
    try:
        started = datetime.fromisoformat(facts["started"]).timestamp()
    except (KeyError, TypeError, ValueError):
        started = source.stat().st_mtime
    return StoredRun(
        path,
        outcome,
        started,
        str(facts.get("subject") or ""),
        str(facts.get("session") or ""),
        str(protocol or ""),
        bool(facts.get("sham")),
        details={str(key): str(text) for key, text in (facts.get("details") or {}).items()},
    )
