"""What a participant's earlier runs decide about the next: its rate, and the sound left today."""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from devices.source import SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import Protocol
from rtgamma.recording.run_log import read_log
from rtgamma.recording.xdf.reader import is_own, read_header, scan_own

DAY_S = 24 * 3600
_SCREENING, _STIMULATION = "chirp", "entrain"
_OTHERWISE = "Screen again, or give a rate, as in --set rate_hz=40."


@dataclass(frozen=True)
class _Run:
    path: Path
    started: datetime
    is_simulated: bool
    stored: Mapping[str, Any]


def prepared(plan: RunPlan, out: Path, info: SourceInfo, continued: Path | None = None) -> RunPlan:
    """`plan` as it may start now: with its IGF, and within the daily limit of sound.

    `continued` is the recording that it goes on with. Raises InputError if it may not start.
    """
    if info.replayed:
        return plan
    if plan.protocol.awaits_igf:
        plan = replace(plan, protocol=with_latest_igf(plan, out, info))
    if _stimulating([plan]):
        check_dose([plan], *_heard_s(plan.subject, out, info, continued))
    return plan


def check_battery(plans: Sequence[RunPlan], out: Path, info: SourceInfo) -> None:
    """Raise now what `prepared` would at a later step, as far as that can be known."""
    if info.replayed:
        return
    for plan in plans:
        if plan.protocol.name == _SCREENING and not plan.sham:
            break
        if plan.protocol.awaits_igf:
            with_latest_igf(plan, out, info)
    if _stimulating(plans):
        check_dose(plans, *_heard_s(plans[0].subject, out, info))


def _runs(paths: Sequence[Path], subject: str, paradigm: str, info: SourceInfo) -> list[_Run]:
    """What this participant heard of a paradigm, oldest first, and a continuation after its run.

    A simulation counts only for a simulated device.
    """
    runs = []
    for path in paths:
        try:
            if not is_own(path):
                continue
            source, run = read_header(path)
            is_theirs = run["subject"].strip() == subject.strip()
            is_heard = not (run.get("sham") or source.replayed)
            if is_theirs and is_heard and run["protocol"]["paradigm"] == paradigm:
                started = datetime.fromisoformat(run["started"]).astimezone()
                runs.append(_Run(path, started, source.simulated, run))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            continue  # not a run with a readable header
    runs = [run for run in runs if info.simulated or not run.is_simulated]
    return sorted(runs, key=lambda run: (run.started, run.path.stat().st_mtime))


def with_latest_igf(plan: RunPlan, out: Path, info: SourceInfo) -> Protocol:
    """The plan's protocol, at the IGF of its participant's latest screening in `out`."""
    screenings = _runs(sorted(out.glob("*.xdf")), plan.subject, _SCREENING, info)
    for number, run in reversed(list(enumerate(screenings, 1))):
        log = read_log(run.path)
        if any(later.path.name == log.continued_in for later in screenings[number:]):
            continue  # its continuation, which was set aside, speaks for it
        if log.warnings:
            raise InputError(f"The IGF of {run.path} cannot be taken. {log.warnings[0]}")
        if not log.set_aside:
            break
    else:
        raise InputError(
            f"{out} has no screening of participant {plan.subject} to take an IGF from. Sham runs, "
            "runs set aside, replays and, for a real device, simulations do not count. Run "
            "`rtgamma screen` first, or give a rate, as in --set rate_hz=40."
        )
    igf, when = _igf_of(run.path), f"{run.started:%Y-%m-%d %H:%M}"
    latest = f"The latest screening of participant {plan.subject} ({run.path.name}, {when})"
    if not igf["detected"]:
        raise InputError(
            f"{latest} found no IGF, and no older one is taken unless that run is set aside. "
            + _OTHERWISE
        )
    if igf["leakage_suspected"]:
        raise InputError(f"{latest} may show leakage from the earphones, not an IGF. {_OTHERWISE}")
    kind = "simulated IGF" if run.is_simulated else "IGF"
    source = f"the {kind} measured on {when}, in {run.path.name}"
    return plan.protocol.changed(rate_hz=round(igf["hz"], 1), rate_source=source)


def _igf_of(recording: Path) -> dict[str, Any]:
    """From the result that the run wrote, or else from the recording."""
    from rtgamma.pipeline.offline import analyze

    try:
        result = json.loads(recording.with_suffix(".json").read_bytes())
        if Path(result["recording"]).name == recording.name:
            return {key: result["igf"][key] for key in ("detected", "leakage_suspected", "hz")}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return analyze(recording)["igf"]


def check_dose(plans: Sequence[RunPlan], heard_s: float = 0.0, done_s: float = 0.0) -> None:
    """Refuse plans, of which `done_s` are over, that would take the day's sound past its limit."""
    if not (plans := _stimulating(plans)):
        return
    from rtgamma.protocols.entrain.settings import MOST_SOUND_S

    wanted_s = sum(trial.stimulus.duration_s for plan in plans for trial in plan.trials()) - done_s
    if round(heard_s + wanted_s) > MOST_SOUND_S:
        had = f", and {plans[0].subject} has had {heard_s / 60:.1f} min in the last 24 hours"
        raise InputError(
            f"This is {wanted_s / 60:.1f} min of {_STIMULATION}{had if heard_s else ''}. "
            f"The limit is {MOST_SOUND_S / 60:g} min a day. Use fewer or shorter blocks."
        )


def _stimulating(plans: Sequence[RunPlan]) -> list[RunPlan]:
    return [plan for plan in plans if plan.protocol.name == _STIMULATION and not plan.sham]


def _heard_s(
    subject: str, out: Path, info: SourceInfo, continued: Path | None = None
) -> tuple[float, float]:
    """The participant's sound in the last day, and that in the `continued` recording."""
    since = time.time() - DAY_S
    paths = [path for path in out.glob("*.xdf") if path.is_file() and path.stat().st_mtime > since]
    heard: dict[tuple[datetime, Any, float], float] = {}  # a continuation repeats its run's markers
    done_s = 0.0
    for run in _runs([*paths, *filter(None, [continued])], subject, _STIMULATION, info):
        segments, continued_at = _segments(run)
        if run.path is continued:
            done_s = sum(segments.values())
        if run.path.stat().st_mtime > since:
            first = -float("inf") if run.started.timestamp() > since else continued_at
            key = run.started, run.stored.get("seed")
            heard |= {(*key, at): length for at, length in segments.items() if at > first}
    return sum(heard.values()), done_s


def _segments(run: _Run) -> tuple[dict[float, float], float]:
    """The length of each sound by its onset, and when the run was first continued."""
    conditions = Protocol.from_dict(run.stored["protocol"]).settings.conditions
    lengths = {condition.marker: condition.segment_s for condition in conditions}
    events = scan_own(run.path).events
    continued_at = next((e.time for e in events if e.note_kind == "continued"), float("inf"))
    return {e.time: lengths[e.name] for e in events if e.name in lengths}, continued_at
