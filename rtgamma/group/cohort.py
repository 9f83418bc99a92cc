"""Who is in a group analysis, with which recordings, and what was left out and why."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rtgamma.analysis.stats.anova import Between
from rtgamma.core.errors import InputError
from rtgamma.group import sessions
from rtgamma.group.entries import Entry
from rtgamma.group.names import id_key, listed, natural, person_in, session_in, stem_of, titled
from rtgamma.group.participants import GAMMA_STATUS, Roster, Row, roster_of_details
from rtgamma.group.runs import WORDING, Join, choose_runs

UNNAMED = (None, "", "simulated")
_FOLDERS = re.compile(r"[^'\"]*[/\\]")  # of a setting's files, which differ between computers


class NothingUsable(InputError):
    def __init__(self, left_out: dict[Path, str]) -> None:
        reasons = [f"{path.name}: {why}" for path, why in list(left_out.items())[:3]]
        super().__init__(f"None of the {len(left_out)} files can be used. " + " ".join(reasons))


def session_name(label: str) -> str:
    return f"session {label}" if label.isdecimal() else label


@dataclass(frozen=True)
class Member:
    name: str
    levels: dict[str, str]  # of the between factors, where known
    sessions: list[Entry]  # first the one that analyses of a single session use
    numbers: dict[str, float] = field(default_factory=dict)  # of the covariates, where known

    @property
    def first(self) -> Entry:
        return self.sessions[0]

    @property
    def matched(self) -> Entry:
        return self.first.shortened or self.first

    def in_sessions(self, labels: Sequence[str]) -> list[Entry]:
        """The entries of those of these sessions that the participant has, in their order."""
        return [entry for label in labels for entry in self.sessions if entry.session == label]


@dataclass(frozen=True)
class Part:
    """One group in one session."""

    group: str
    session: str
    name: str  # of both, for a figure
    entries: list[Entry]


@dataclass(frozen=True)
class Cohort:
    members: list[Member]
    factors: list[str]
    left_out: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unmatched: str | None = None  # why the groups' unequal numbers of trials could not be matched
    covariates: list[str] = field(default_factory=list)
    sessions: list[str] = field(default_factory=list)  # those that are compared; none, or several
    late: list[Member] = field(default_factory=list)  # who lack the session that most have first

    @property
    def everyone(self) -> list[Member]:
        return sorted(self.members + self.late, key=lambda member: natural(member.name))

    def between(self, members: Sequence[Member]) -> Between:
        levels = {name: [member.levels[name] for member in members] for name in self.factors}
        numbers = {x: np.array([m.numbers[x] for m in members], float) for x in self.covariates}
        return {**levels, **numbers}

    @property
    def in_first_session(self) -> str:
        """The words to add where only one of several sessions is shown."""
        return f" ({session_name(self.members[0].first.session)})" if self.sessions else ""

    def shown(self, condition: str) -> str:
        """A condition in a figure: a rate needs its unit, and the protocol's name is no news."""
        protocol = self.members[0].first.protocol
        is_rate = protocol == "assr" and condition[-1:].isdecimal()
        return f"{condition} Hz" if is_rate else "" if condition == protocol else condition

    def shown_groups(self, members: Sequence[Member]) -> dict[str, list[Member]]:
        """`groups` for a figure, where a code needs its column's name."""
        return {self._shown(name): own for name, own in self.groups(members).items()}

    def _shown(self, group: str) -> str:
        return f"{self.factors[0]} {group}" if group.partition(",")[0].isdecimal() else group

    def place_of(self, session: str) -> int:
        return self.sessions.index(session) if session in self.sessions else len(self.sessions)

    def group_of(self, member: Member) -> str:
        """Empty if a level is not known."""
        levels = [member.levels.get(factor, "") for factor in self.factors]
        return ", ".join(levels) if all(levels) else ""

    def is_placed(self, member: Member) -> bool:
        return len(member.levels) + len(member.numbers) == len(self.factors + self.covariates)

    def with_levels(self, members: Sequence[Member]) -> list[Member]:
        return list(filter(self.is_placed, members))

    def retested(self) -> list[Member]:
        """Those who have the first two sessions, with only those."""
        pairs = (replace(m, sessions=m.in_sessions(self.sessions[:2])) for m in self.members)
        return [member for member in pairs if len(member.sessions) == 2]

    def groups(self, members: Sequence[Member]) -> dict[str, list[Member]]:
        """Those whose group is known, by its name; with no factor, everyone under ""."""
        found: dict[str, list[Member]] = {}
        for member in sorted(members, key=lambda member: natural(self.group_of(member))):
            if len(member.levels) == len(self.factors):
                found.setdefault(self.group_of(member), []).append(member)
        return found or {"": list(members)}

    def parts(self) -> list[Part]:
        found = []
        for group, members in self.groups(self.members).items():
            for label in self.sessions or [""]:
                own = (m.in_sessions([label]) if label else [m.first] for m in members)
                if entries := [entry for each in own for entry in each]:
                    name = titled(self._shown(group), session_name(label))
                    found.append(Part(group, label, name, entries))
        return found


@dataclass(frozen=True)
class Study:
    """What the user has said about a folder."""

    folder: Path
    roster: Roster | None = None
    between: Sequence[str] | None = None
    covariates: Sequence[str] = ()
    runs: str = "join"
    table: Path | None = None  # the roster's
    stimulations: Mapping[str, list[float]] = field(default_factory=dict)  # see `sessions`

    @property
    def columns(self) -> list[str] | None:
        return None if self.between is None else [x for x in self.between if x != GAMMA_STATUS]

    def row_of(self, entry: Entry) -> Row | None:
        """The participant and session: by the table, else as recorded, else by the file's name."""
        path, stem = entry.path.relative_to(self.folder), stem_of(entry.path)
        stored, label = entry.values.get("subject"), entry.values.get("session") or ""
        names = re.findall(r"^sub-[^_]+", stem) + ([] if stored in UNNAMED else [str(stored)])
        row = Row(names[0] if names else person_in(path))
        if self.roster:
            names += [stem, stem.partition("_")[0], entry.path.parent.name, person_in(path)]
            if not (found := self.roster.find(entry.path, names)):
                return None
            row, label = found, label or self.roster.session_in(path, found.participant)
        return replace(row, session=row.session or label or session_in(path, row.participant))


def gather(
    entries: Sequence[Entry], study: Study, left_out: dict[Path, str], join: Join | None = None
) -> Cohort:
    """The cohort that one protocol's runs make. `left_out` gains the runs that do not enter it."""
    has_real = not all(entry.values["simulated"] for entry in entries)
    runs: dict[str, list[Entry]] = {}
    spellings: dict[str, str] = {}
    for entry in entries:
        if not (row := study.row_of(entry)):
            left_out[entry.path] = "It matches no row of the participants table."
        elif entry.values.get("sham"):
            left_out[entry.path] = "It is a sham run."
        elif entry.values["simulated"] and has_real:
            left_out[entry.path] = "It is simulated, and others are real."
        else:
            name = spellings.setdefault(id_key(row.participant), row.participant)
            n_before = sessions.n_stimulations_before(entry, study.stimulations)
            entry = replace(entry, session=row.session, n_stimulations=n_before)
            runs.setdefault(name, []).append(entry)
    choice = choose_runs(runs, study.runs, join)
    left_out |= choice.left_out
    if not choice.people:
        raise NothingUsable(left_out)

    details = {
        name: [
            run.values.get("details") or {}
            for run in sessions.in_time(runs[name])
            if not run.set_aside
        ]
        for name in choice.people
    }
    roster = study.roster or roster_of_details(details, study.columns, study.covariates)
    by_status = GAMMA_STATUS in (study.between or ())
    cohort = Cohort(
        [],
        [*roster.factors, *[GAMMA_STATUS] * by_status],
        dict(sorted(left_out.items())),
        [*roster.warnings, *choice.warnings, *(text for e in entries for text in e.log_warnings)],
        covariates=roster.covariates,
    )
    cohort.warnings.extend(_unfound_sessions(choice.people, roster))
    people, first = _arranged(choice.people, cohort)
    for name in sorted(people, key=natural):
        own, levels = sorted(people[name], key=lambda e: e.session != first), roster.levels[name]
        status = (own[0].values.get(GAMMA_STATUS) or {}).get("status")
        levels = levels | ({GAMMA_STATUS: status} if by_status and status in ("G+", "G-") else {})
        member = Member(name, levels, own, roster.numbers[name])
        (cohort.members if first in (None, own[0].session) else cohort.late).append(member)
    cohort.warnings.extend(_warnings(cohort, roster))
    return cohort


def _arranged(
    people: dict[str, list[Entry]], cohort: Cohort
) -> tuple[dict[str, list[Entry]], str | None]:
    """Everyone's sessions in order, and the first that most have. `cohort` is told the rest."""
    people = sessions.labelled(people)
    labels = sessions.in_order(people)
    repeated = [own for own in people.values() if len(own) > 1]
    if not repeated:
        if labels[1:]:
            cohort.warnings.append(
                f"Nobody has two sessions, so these are pooled: {listed(labels)}."
            )
        return people, None
    if not (usual := sessions.held_by_most(list(people.values()), labels)):
        cohort.warnings.append(
            f"No session label is shared by most participants ({listed(labels)}), so each "
            "participant's sessions were numbered in the order of recording."
        )
        unlabelled = {n: [replace(e, session="") for e in own] for n, own in people.items()}
        return _arranged(unlabelled, cohort)
    if len(compared := sessions.held_by_most(repeated, labels)) > 1:
        cohort.sessions.extend(compared)
    if rare := [label for label in labels if label not in (*cohort.sessions, usual[0])]:
        cohort.warnings.append(f"Too few have these sessions to compare them: {listed(rare)}.")
    ordered = {n: sorted(own, key=lambda e: labels.index(e.session)) for n, own in people.items()}
    return ordered, usual[0]


def _unfound_sessions(people: dict[str, list[Entry]], roster: Roster) -> Iterator[str]:
    # A table may list the files of several protocols, and not each is run in every session.
    held = {id_key(entry.session) for own in people.values() for entry in own}
    if unfound := [
        f"{name} ({label})"
        for name, own in people.items()
        for label in roster.sessions_of(name)
        if id_key(label) not in (id_key(entry.session) for entry in own)
        and (id_key(label) in held if roster.by_file else roster.sessions_of(name)[1:])
    ]:
        fix = "" if roster.by_file else " A column named file would say which is which."
        yield f"No usable recording is known for these sessions: {listed(unfound)}.{fix}"


def _warnings(cohort: Cohort, roster: Roster) -> Iterator[str]:
    members = cohort.members
    if cohort.left_out:
        names = listed([path.name for path in cohort.left_out])
        yield f"Left out, for the reasons in their table: {names}."
    present = {member.name for member in cohort.everyone}
    if absent := [name for name in roster.levels if name not in present]:
        yield f"In the participants table, but with no usable recording: {listed(absent)}."
    if cohort.late:
        yield (
            f"Left out of the statistics, for lack of {session_name(members[0].first.session)}: "
            f"{listed([member.name for member in cohort.late])}."
        )
    if unplaced := [member.name for member in members if not cohort.is_placed(member)]:
        columns = " or ".join(cohort.factors + cohort.covariates)
        yield f"Left out of the tests between groups, for lack of {columns}: {listed(unplaced)}."
    used = [entry.values for member in members for entry in member.sessions]
    kinds = {values["device"]["electrodes"] for values in used} - {"unknown"}
    if len(kinds) > 1:
        yield "Gel and dry electrodes are pooled, though their noise differs."
    settings = [values["settings"] for values in used]
    by_design = ("rate_hz", "rate_source") if settings[0].get("rate_source") else ()  # own IGFs
    keys = [key for key in settings[0] if key not in WORDING + by_design]
    if differing := [
        k for k in keys if len({_FOLDERS.sub("", repr(s.get(k))) for s in settings}) > 1
    ]:
        yield f"The recordings differ in these settings: {listed(differing)}."
    if warned := [
        member.name
        for member in members
        if any(len(e.values["warnings"]) > e.values["simulated"] for e in member.sessions)
    ]:
        yield f"The table of recordings has warnings for: {listed(warned)}."
