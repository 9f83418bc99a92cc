"""Joining or choosing among a participant's runs, so that every trial counts once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from statistics import median
from typing import Any

import numpy as np

from rtgamma.group.entries import Entry
from rtgamma.group.names import id_key, is_numbered_run, listed
from rtgamma.group.sessions import by_session, in_time, spans_visits, start_s
from rtgamma.protocols.claims import FEWEST_TO_DENY
from rtgamma.recording.foreign.bids import is_bids

RULES = ("join", "fullest", "apart")
# A run with under this share of another's trials was given up, and probably for a reason.
FALSE_START_SHARE = 0.25
_SAME_SAMPLES = 0.01  # of their spread: more than any format's rounding
_FEWEST_PROBED = 8  # samples
# Settings in which runs may differ and still present and analyse the same trials.
_LENGTHS = ("trials", "blocks", "practice_trials", "block_trials", "stop_early")
WORDING = ("instructions", "break_text", "texts", "question")

Join = Callable[[Sequence[Sequence[Entry]]], list[Entry | str]]  # each session's, or why none


@dataclass
class Choice:
    """Each participant's entry for each session, and the runs that gave none."""

    people: dict[str, list[Entry]] = field(default_factory=dict)
    left_out: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def n_seen(entry: Entry) -> int:
    return int(entry.values["n_trials"] + entry.values["n_rejected"])


def _n_kept(entry: Entry) -> int:
    return int(entry.values["n_trials"])


def choose_runs(people: Mapping[str, list[Entry]], rule: str, join: Join | None) -> Choice:
    """`join` is None where the runs cannot be analysed again."""
    choice = Choice(left_out=dict(_repeats(people)))
    out = choice.left_out
    for run in (run for runs in people.values() for run in runs if run.path not in out):
        if run.set_aside:
            out[run.path] = f"It was set aside: {run.set_aside}"
        elif not _n_kept(run):
            out[run.path] = "None of its trials was kept."
    out |= dict(_false_starts([[r for r in runs if r.path not in out] for runs in people.values()]))

    sessions: list[tuple[str, list[Entry]]] = []
    for name, runs in people.items():
        for session in by_session([run for run in runs if run.path not in out]):
            parts = [[run] for run in session] if rule == "apart" else [session]
            sessions += [(name, _joinable(part, rule, bool(join), out)) for part in parts]
    names: list[str] = []  # whose runs were joined
    several = [runs for _, runs in sessions if len(runs) > 1]
    joined = iter(join(several) if join and several else ())
    for name, runs in sessions:
        entry = next(joined) if len(runs) > 1 else runs[0]
        if isinstance(entry, str):
            entry = _fullest(runs, f"they could not be joined ({entry.rstrip('.')})", out)
        choice.people.setdefault(name, []).append(replace(entry, session=runs[0].session))
        if entry.paths[1:]:
            names.append(f"{name} (across visits)" if spans_visits(runs) else name)
    if names:
        choice.warnings.append(
            f"Runs of one session were joined in: {listed(list(dict.fromkeys(names)))}. If they "
            "are separate sessions, give --runs apart, or a table with columns file and session."
        )
    return choice


def _repeats(people: Mapping[str, list[Entry]]) -> Iterator[tuple[Path, str]]:
    """Copies, and runs that were continued. A run that is set aside takes its copies with it."""
    owners = [(name, run) for name, runs in people.items() for run in runs]
    originals: dict[str, Entry] = {}
    kept: dict[str, list[Entry]] = {name: [] for name in people}
    for name, run in sorted(owners, key=lambda pair: (-n_seen(pair[1]), not pair[1].set_aside)):
        other = originals.get(run.fingerprint) or next(
            (each for each in kept[name] if _share_trials(run, each)), None
        )
        if other is None:
            originals[run.fingerprint] = run
            kept[name].append(run)
        elif n_seen(run) == n_seen(other):
            yield run.path, f"It holds the same data as {other.path.name}."
        else:
            yield run.path, f"Its trials are also in {other.path.name}, which goes on further."


def _share_trials(a: Entry, b: Entry) -> bool:
    if a.values.get("seed") == b.values.get("seed") and (a.continues or b.continues):
        names = [PureWindowsPath(each.values.get("recording", "")).name for each in (a, b)]
        if {names[0], *a.continues} & {names[1], *b.continues}:
            return True
    n = min(a.probe.shape[1], b.probe.shape[1])
    if n < _FEWEST_PROBED or len(a.probe) != len(b.probe) or id_key(a.session) != id_key(b.session):
        return False
    steps, others = (np.nan_to_num(np.diff(each.probe[:, :n])) for each in (a, b))
    return bool(np.median(abs(steps - others)) < _SAME_SAMPLES * np.median(abs(steps)))


def _false_starts(people: Sequence[list[Entry]]) -> Iterator[tuple[Path, str]]:
    usual = median([max(map(_n_kept, runs)) for runs in people if runs] or [0])
    for runs in people:
        for run in runs:
            # Another session may be short on purpose, and a rule may end a run once it has its IGF.
            rivals = [
                r for r in runs if not run.session or id_key(r.session) == id_key(run.session)
            ]
            fullest, n = max(rivals, key=_n_kept), _n_kept(run)
            if run.values.get("finished"):
                continue
            if n < FALSE_START_SHARE * _n_kept(fullest):
                beside = f"{_n_kept(fullest)} in {fullest.path.name}"
            elif n < min(FEWEST_TO_DENY, FALSE_START_SHARE * usual):
                beside = f"{usual:.0f} in a typical participant"
            else:
                continue
            yield run.path, f"It counts as a false start: {n} trials were kept, against {beside}."


def _joinable(runs: list[Entry], rule: str, can_join: bool, out: dict[Path, str]) -> list[Entry]:
    """Those of a session's runs that enter it. The others go to `out`."""
    is_known = all(
        r.session or start_s(r) or is_bids(r.path) or is_numbered_run(r.path) for r in runs
    )
    if rule == "fullest":
        return [_fullest(runs, "--runs fullest was given", out)]
    if not is_known:
        fix = "add the columns file and session to the participants table"
        return [_fullest(runs, f"nothing says whether they are of one session; {fix}", out)]
    if not can_join:
        return [_fullest(runs, "stored results cannot be joined", out)]
    best = max(runs, key=_n_kept)
    ours = _conditions(best)
    for run in runs:
        theirs = _conditions(run)
        if differing := [key for key in ours | theirs if ours.get(key) != theirs.get(key)]:
            _fullest([best, run], f"they differ in {listed(differing)}", out)
    return in_time([run for run in runs if run.path not in out])


def _conditions(run: Entry) -> dict[str, Any]:
    """What must be equal in runs that are joined."""
    values, shown = run.values, run.values.get("presentation", {})
    return {
        **{key: x for key, x in values["settings"].items() if key not in _LENGTHS + WORDING},
        "device": {key: x for key, x in values["device"].items() if key != "name"},
        "level": (shown.get("db_spl"), shown.get("level_dbfs")),
        **{key: values.get(key) for key in ("reference", "rig", "replayed", "focus_channels")},
    }


def _fullest(runs: Sequence[Entry], why: str, out: dict[Path, str]) -> Entry:
    """The run with the most kept trials, and then the fewest rejected. The others go to `out`."""
    best = max(runs, key=lambda run: (_n_kept(run), -n_seen(run)))
    for run in runs:
        if run is not best:
            out[run.path] = (
                f"{best.path.name} was chosen by its kept trials ({_n_kept(best)} against "
                f"{_n_kept(run)}), since {why}."
            )
    return best
