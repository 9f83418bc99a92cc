"""Who is in a group analysis, with which recordings, and what was left out and why."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rtgamma.core.errors import InputError
from rtgamma.group.entries import Entry
from rtgamma.group.participants import GAMMA_STATUS, Roster, id_key

UNNAMED = (None, "", "simulated")
_MOST_LISTED = 12  # names in one sentence


@dataclass(frozen=True)
class Member:
    name: str
    levels: dict[str, str]  # of the between factors, where known
    sessions: list[Entry]  # in order; the statistics use the first
    shortened: Entry | None = None  # the first, cut to match another group's number of trials

    @property
    def first(self) -> Entry:
        return self.sessions[0]

    @property
    def matched(self) -> Entry:
        return self.shortened or self.first


@dataclass(frozen=True)
class Cohort:
    members: list[Member]
    factors: list[str]
    left_out: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unmatched: str | None = None  # why the groups' unequal numbers of trials could not be matched

    def between(self, members: Sequence[Member]) -> dict[str, list[str]]:
        return {factor: [member.levels[factor] for member in members] for factor in self.factors}

    def group_of(self, member: Member) -> str:
        return ", ".join(member.levels.get(factor, "?") for factor in self.factors)

    def with_levels(self, members: Sequence[Member]) -> list[Member]:
        return [member for member in members if len(member.levels) == len(self.factors)]


def listed(names: Sequence[str]) -> str:
    shown, n_more = ", ".join(names[:_MOST_LISTED]), len(names) - _MOST_LISTED
    return f"{shown} and {n_more} more" if n_more > 0 else shown


def gather(
    outcomes: Mapping[Path, Entry | str], roster: Roster | None, by_gamma_status: bool
) -> Cohort:
    left_out = {path: why for path, why in outcomes.items() if isinstance(why, str)}
    entries = [entry for entry in outcomes.values() if isinstance(entry, Entry)]
    names = {entry.path: _name(entry, roster) for entry in entries}
    for entry in entries:
        if why := _unfit(entry, names[entry.path]):
            left_out[entry.path] = why
    left_out |= _not_to_be_pooled([entry for entry in entries if entry.path not in left_out])

    sessions: dict[str, list[Entry]] = {}
    spellings: dict[str, str] = {}
    for entry in sorted((e for e in entries if e.path not in left_out), key=_session_order):
        name = names[entry.path] or ""
        sessions.setdefault(spellings.setdefault(id_key(name), name), []).append(entry)
    if not sessions:
        reasons = [f"{path.name}: {why}" for path, why in list(left_out.items())[:3]]
        raise InputError(f"None of the {len(outcomes)} files can be used. " + " ".join(reasons))

    members = []
    for name in sorted(sessions, key=_natural):
        levels = dict(roster.levels[name]) if roster else {}
        status = (sessions[name][0].values.get(GAMMA_STATUS) or {}).get("status")
        if by_gamma_status and status in ("G+", "G-"):
            levels[GAMMA_STATUS] = status
        members.append(Member(name, levels, sessions[name]))
    factors = [*(roster.factors if roster else ()), *[GAMMA_STATUS] * by_gamma_status]
    cohort = Cohort(members, factors, dict(sorted(left_out.items())))
    cohort.warnings.extend(_warnings(cohort, roster))
    return cohort


def _name(entry: Entry, roster: Roster | None) -> str | None:
    """The participant: by a BIDS-style file name, else as recorded, else by file or folder."""
    stem = entry.path.name.partition(".")[0]
    stored = entry.values.get("subject")
    declared = re.findall(r"^sub-[^_]+", stem) + ([] if stored in UNNAMED else [str(stored)])
    if roster:
        guesses = [stem, stem.partition("_")[0], entry.path.parent.name]
        return roster.find(entry.path, declared + guesses)
    # The same file name in two folders is two people.
    return declared[0] if declared else f"{entry.path.parent.name}/{stem}"


def _unfit(entry: Entry, name: str | None) -> str | None:
    if name is None:
        return "It matches no row of the participants table."
    if entry.values.get("sham"):
        return "It is a sham run."
    return None if entry.values["n_trials"] else "None of its trials was kept."


def _not_to_be_pooled(entries: list[Entry]) -> Iterator[tuple[Path, str]]:
    if not all(entry.values["simulated"] for entry in entries):
        for entry in entries:
            if entry.values["simulated"]:
                yield entry.path, "It is simulated, and others are real."
        entries = [entry for entry in entries if not entry.values["simulated"]]
    protocols = Counter(entry.values["protocol"] for entry in entries)
    originals: dict[object, Path] = {}
    for entry in entries:
        protocol, usual = entry.values["protocol"], protocols.most_common(1)[0][0]
        if protocol != usual:
            yield entry.path, f"It holds {protocol}, not {usual}; choose with --protocol."
        elif (original := originals.setdefault(entry.fingerprint, entry.path)) != entry.path:
            yield entry.path, f"It holds the same data as {original.name}."


def _natural(text: str) -> list[tuple[int, str]]:
    """Puts ses-2 before ses-10."""
    return [
        (len(part), part) if part.isdecimal() else (0, part) for part in re.split(r"(\d+)", text)
    ]


def _session_order(entry: Entry) -> tuple[object, ...]:
    started = entry.values.get("started")
    return not started, started or "", _natural(entry.path.as_posix())


def _warnings(cohort: Cohort, roster: Roster | None) -> Iterator[str]:
    members = cohort.members
    yield from roster.warnings if roster else ()
    if cohort.left_out:
        names = listed([path.name for path in cohort.left_out])
        yield f"Left out, for the reasons in their table: {names}."
    present = {member.name for member in members}
    if roster and (absent := [name for name in roster.levels if name not in present]):
        yield f"In the participants table, but with no usable recording: {listed(absent)}."
    if unplaced := [m.name for m in members if len(m.levels) < len(cohort.factors)]:
        factors = " or ".join(cohort.factors)
        yield f"Left out of the tests between groups, for lack of {factors}: {listed(unplaced)}."
    if repeated := [member.name for member in members if len(member.sessions) > 1]:
        yield (
            "Only a participant's first recording enters the statistics, and the second the "
            f"test–retest table. More than one: {listed(repeated)}."
        )
    firsts = [member.first.values for member in members]
    kinds = {values["device"]["electrodes"] for values in firsts} - {"unknown"}
    if len(kinds) > 1:
        yield "Gel and dry electrodes are pooled, though their noise differs."
    settings = [values["settings"] for values in firsts]
    if differing := [k for k in settings[0] if any(s.get(k) != settings[0][k] for s in settings)]:
        yield f"The recordings differ in these settings: {listed(differing)}."
    if warned := [
        m.name for m in members if len(m.first.values["warnings"]) > firsts[0]["simulated"]
    ]:
        yield f"The table of recordings has warnings for: {listed(warned)}."
