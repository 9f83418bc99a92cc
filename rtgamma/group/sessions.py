"""Which session each run belongs to, and which sessions a group compares."""

import contextlib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.group.entries import Entry
from rtgamma.group.names import id_key, natural
from rtgamma.recording.xdf.reader import is_own, read_header

NEXT_VISIT_S = 6 * 3600  # between two starts: longer than any sitting, shorter than a night
_STIMULATION = "entrain"
_PLACES = {"pre|before|baseline": -1, "post|after|retest": 1, "follow": 2}


def start_s(entry: Entry) -> float | None:
    return _timestamp(entry.values.get("started"))


def _timestamp(text: str | None) -> float | None:
    try:
        return datetime.fromisoformat(text or "").timestamp()
    except ValueError:
        return None


def stimulations_in(paths: Sequence[Path]) -> dict[str, list[float]]:
    """When each participant's `entrain` runs began, whichever protocol is being analysed."""
    found: dict[str, list[float]] = {}
    for path in paths:
        # Whoever reads a damaged file will say what is wrong with it.
        with contextlib.suppress(InputError, OSError, ValueError, KeyError, TypeError):
            run = read_header(path)[1] if path.suffix == ".xdf" and is_own(path) else {}
            if run["protocol"]["paradigm"] == _STIMULATION and (at := _timestamp(run["started"])):
                found.setdefault(id_key(run["subject"]), []).append(at)
    return found


def n_stimulations_before(entry: Entry, stimulations: Mapping[str, list[float]]) -> int:
    starts, own = stimulations.get(id_key(str(entry.values.get("subject"))), ()), start_s(entry)
    return sum(at < own for at in starts) if own and entry.protocol != _STIMULATION else 0


def spans_visits(runs: Sequence[Entry]) -> bool:
    return bool((np.diff(sorted(filter(None, map(start_s, runs)))) > NEXT_VISIT_S).any())


def in_time(runs: Sequence[Entry]) -> list[Entry]:
    """In the order of recording, or else of their names."""
    return sorted(runs, key=lambda run: (start_s(run) or np.inf, natural(run.path.as_posix())))


def by_session(runs: Sequence[Entry]) -> list[list[Entry]]:
    """One participant's runs by their label, and those without one by visit.

    A stimulation between two runs parts them too: they are a before and an after.
    """
    sessions: dict[tuple[str | int, int], list[Entry]] = {}
    visit, last = 0, None
    for run in in_time(runs):
        if not run.session and (start := start_s(run)) is not None:
            visit += last is not None and start - last > NEXT_VISIT_S
            last = start
        sessions.setdefault((id_key(run.session) or visit, run.n_stimulations), []).append(run)
    return list(sessions.values())


def labelled(people: Mapping[str, list[Entry]]) -> dict[str, list[Entry]]:
    """Give each participant's sessions distinct labels, spelled alike in everyone."""
    spellings: dict[str, str] = {}
    unnamed = "unlabelled" * any(entry.session for own in people.values() for entry in own)
    found: dict[str, list[Entry]] = {}
    for name, own in people.items():
        seen: Counter[str] = Counter()
        for entry in own:
            label = spellings.setdefault(id_key(entry.session), entry.session or unnamed)
            seen[label] += 1
            label = f"{label} {seen[label]}".strip() if seen[label] > 1 or not label else label
            found.setdefault(name, []).append(replace(entry, session=label))
    return found


def in_order(people: Mapping[str, list[Entry]]) -> list[str]:
    """The labels by what they say, as pre before post, or else by when they were recorded."""
    ranks: dict[str, list[int]] = {}
    for own in people.values():
        for rank, entry in enumerate(own):
            ranks.setdefault(entry.session, []).append(rank)

    def place(label: str) -> tuple[object, ...]:
        said = (n for words, n in _PLACES.items() if re.search(rf"\b({words})", label, re.I))
        numbers = list(map(int, re.findall(r"\d{1,9}", label)))
        return next(said, 0), numbers, np.mean(ranks[label]), natural(label)

    return sorted(ranks, key=place)


def held_by_most(people: Sequence[list[Entry]], labels: Sequence[str]) -> list[str]:
    counts = Counter(entry.session for own in people for entry in own)
    return [label for label in labels if 2 * counts[label] > len(people)]
