"""Analysing a study's files, in parallel, into the entries of a group."""

import contextlib
import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.group.entries import Entry, take_scalars, to_entry
from rtgamma.group.joined import joined
from rtgamma.pipeline.batch import count_workers, run_in_order
from rtgamma.pipeline.offline import analyze
from rtgamma.protocols.base import KeptTrials, Summary
from rtgamma.protocols.catalog import protocol_for
from rtgamma.recording.model import Recording
from rtgamma.recording.read import read_recording
from rtgamma.recording.run_log import read_log

JUST_RECORDED = "record"  # a run that any protocol may analyse
_PROBE_STEP_S, _N_PROBED = 0.5, 64


@dataclass(frozen=True)
class Task:
    paths: Sequence[Path]  # several are joined
    options: Mapping[str, Any]  # of `analyze`
    only: str | None = None  # skip a recording that says it holds another paradigm


class _OtherParadigm(Exception):
    pass


def analyse_all(
    tasks: Sequence[Task], jobs: int | None, progress: Callable[[float], None] | None = None
) -> list[Entry | str]:
    """Each task's entry, or why it has none; "" for one that was skipped."""
    found: list[Entry | str] = []
    n_workers = count_workers([task.paths[0] for task in tasks], jobs)
    with contextlib.closing(run_in_order([partial(_analyse, t) for t in tasks], n_workers)) as done:
        for outcome in done:
            found.append(_why_left_out(outcome) if isinstance(outcome, Exception) else outcome)
            if progress:
                progress(0.99 * len(found) / len(tasks))
    return found


def _analyse(task: Task) -> Entry:
    path = task.paths[0]
    entry = to_entry(path, _stored(path)) if path.suffix == ".json" else _of_recordings(task)
    log = read_log(path)
    return replace(entry, set_aside=log.set_aside, log_warnings=log.warnings)


def _of_recordings(task: Task) -> Entry:
    options, for_files = task.options, inspect.signature(read_recording).parameters
    file_options = {key: value for key, value in options.items() if key in for_files}
    recording = joined([read_recording(path, **file_options) for path in task.paths])
    held = recording.run.get("protocol", {}).get("paradigm")
    if task.only and held not in (None, JUST_RECORDED, task.only):
        raise _OtherParadigm
    if held == JUST_RECORDED and not options.get("protocol"):
        raise InputError("It was recorded with no protocol. Give one with --protocol.")
    kept: list[KeptTrials[Any]] = []

    def keep(trials: KeptTrials[Any]) -> Summary:
        kept.append(trials)
        return Summary("", [], {}, [])

    extras = options.get("extras") or ()
    extras = [*(extras.split(",") if isinstance(extras, str) else extras), keep]
    values = analyze(recording, **{**options, "extras": extras}).values
    entry = to_entry(task.paths[0], values, kept[0])
    protocol = protocol_for(
        recording.run.get("protocol"), options.get("protocol") or entry.protocol
    )
    take_scalars(entry, kept[0], protocol.paradigm)
    return replace(entry, paths=list(task.paths), probe=_probe(recording))


def _probe(recording: Recording) -> np.ndarray:
    step = round(_PROBE_STEP_S * recording.info.sfreq)
    places = range(0, recording.samples.shape[1], step)[:_N_PROBED]
    columns = [recording.samples[:, at : at + 1] for at in places]
    return np.hstack(columns)[recording.info.indices("eeg") or slice(None)].astype(float)


def _stored(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(path.read_bytes())
    except ValueError:
        values = None
    if not isinstance(values, dict) or not {"format_version", "n_trials"} <= values.keys():
        raise InputError("It is not the result of one recording.")
    return values


def _why_left_out(error: Exception) -> str:
    if isinstance(error, InputError | OSError | _OtherParadigm):
        return str(error)
    # An hour's batch must outlast a fault in one file.
    return f"The analysis failed ({type(error).__name__}: {error})."
