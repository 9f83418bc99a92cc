"""The participants table: whose a recording is, and what is compared between participants."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import (
    DecimalMarks,
    Table,
    is_missing,
    is_number,
    plain_name,
    read_table,
)
from rtgamma.core.settings import suggestion
from rtgamma.group.names import folded, has_word, id_key, listed, natural, stem_of

ID_COLUMNS = ("participantid", "participant", "subjectid", "subject", "id")
FILE_COLUMNS = ("file", "filename", "recording")
SESSION_COLUMNS = ("session", "sessionid", "ses", "visit", "timepoint")
USUAL_FACTORS = ("group", "sex", "gender")
GAMMA_STATUS = "gamma_status"  # a factor that comes from the results
MAX_FACTORS = 3
_MOST_CODES = 4  # more distinct numbers than this are a quantity


@dataclass(frozen=True)
class Row:
    participant: str
    session: str = ""


@dataclass(frozen=True)
class Roster:
    factors: list[str]
    covariates: list[str]
    warnings: list[str]
    # By participant and column; what is missing is absent.
    levels: dict[str, dict[str, str]] = field(default_factory=dict)
    numbers: dict[str, dict[str, float]] = field(default_factory=dict)
    by_key: dict[str, list[Row]] = field(default_factory=dict)
    by_file: dict[str, Row] = field(default_factory=dict)  # empty without a column of files

    def find(self, path: PurePath, names: Sequence[str]) -> Row | None:
        """The row that names `path`, or else the first of `names` that is an ID."""
        if self.by_file:
            parts = [folded(part) for part in path.parts]
            tails = [*("/".join(parts[at:]) for at in range(len(parts))), folded(stem_of(path))]
            return next((self.by_file[tail] for tail in tails if tail in self.by_file), None)
        rows = next((self.by_key[key] for key in map(id_key, names) if key in self.by_key), None)
        return Row(rows[0].participant) if rows else None

    def sessions_of(self, participant: str) -> list[str]:
        rows = self.by_key[id_key(participant)]
        return list(dict.fromkeys(row.session for row in rows if row.session))

    def session_in(self, path: PurePath, participant: str) -> str:
        """The one of a participant's sessions that a file's name or folders hold; or else ""."""
        # A bare number in a name may be anything, such as the ID.
        words = [label for label in self.sessions_of(participant) if not label.isdecimal()]
        found = [label for label in words if has_word(path, label)]
        return found[0] if len(found) == 1 else ""


def read_roster(
    path: Path, between: Sequence[str] | None, covariates: Sequence[str] = ()
) -> Roster:
    """Read the participants table.

    With `between` None, the factor is the first of `USUAL_FACTORS` that has several levels.
    """
    return _roster(read_table(path, ID_COLUMNS), between, covariates)


def roster_of_details(
    details: Mapping[str, Sequence[Mapping[str, str]]],
    between: Sequence[str] | None,
    covariates: Sequence[str] = (),
) -> Roster:
    """The table that the details stored with each participant's recordings make."""
    names = {plain_name(key): key for runs in details.values() for run in runs for key in run}
    for name in (*(between or ()), *covariates):
        if plain_name(name) not in (*names, *SESSION_COLUMNS):
            raise InputError(
                f"To compare by {name}, give a table with --participants. Without one, the "
                f"choices are: {', '.join([*names.values(), GAMMA_STATUS])}."
            )
    rows, doubts = [], []
    for participant, runs in details.items():
        row = {}
        for plain in names.keys() - {*ID_COLUMNS, *FILE_COLUMNS, *SESSION_COLUMNS}:
            given = [str(x) for run in runs for key, x in run.items() if plain_name(key) == plain]
            given = [cell for cell in given if not _is_blank(cell)] or [""]
            # Age may rise between sessions, and then the first counts. A group may not change.
            is_quantity = plain not in USUAL_FACTORS and all(map(is_number, given))
            if len({folded(cell) for cell in given}) > 1 and not is_quantity:
                doubts.append((names[plain], participant))
                given = [""]
            row[names[plain]] = given[0]
        rows.append({"participant_id": participant} | dict(sorted(row.items())))
    marks = DecimalMarks.of([list(row.values()) for row in rows], ";")
    table = Table(Path("The recordings' details"), list(rows[0]), rows, [1] * len(rows), marks)
    roster = _roster(table, between, covariates)
    roster.warnings.extend(
        f"The recordings of {who} disagree on {column}. Settle it with --participants."
        for column, who in doubts
        if column in roster.factors
    )
    return roster


def _roster(table: Table, between: Sequence[str] | None, covariates: Sequence[str]) -> Roster:
    path, columns = table.path, {plain_name(column): column for column in table.columns}
    id_column, file_column, session_column = (
        next((columns[name] for name in names if name in columns), "")
        for names in (ID_COLUMNS, FILE_COLUMNS, SESSION_COLUMNS)
    )
    if not id_column:
        raise InputError(
            f"{path} needs a column named participant_id. It has: {', '.join(table.columns)[:200]}."
        )
    has_one_row_each = len({id_key(row[id_column]) for row in table.rows}) == len(table.rows)
    if between and not (session_column and has_one_row_each):
        # Sessions are compared within participants, unasked.
        between = [name for name in between if plain_name(name) not in SESSION_COLUMNS] or None
    roster = _with_columns(table, between, covariates)
    spellings = {factor: _spellings(table, factor) for factor in roster.factors}
    for index, (line, cells) in enumerate(zip(table.lines, table.rows, strict=True)):
        if not (name := cells[id_column]):
            raise InputError(f"{path}, line {line}: {id_column} is empty.")
        session = cells.get(session_column, "")
        row = Row(name, "" if _is_blank(session) else session)
        (rows := roster.by_key.setdefault(id_key(name), [])).append(row)
        levels = {
            factor: spellings[factor][folded(cells[factor])]
            for factor in roster.factors
            if not _is_blank(cells[factor])
        }
        known = roster.levels.setdefault(name, {})
        given = [
            (rows[0].participant, name),
            *((known.setdefault(*x), x[1]) for x in levels.items()),
        ]
        if clash := next((pair for pair in given if pair[0] != pair[1]), None):
            raise InputError(
                f"{path}, line {line}: {name} is listed above as {clash[0]}, and here as "
                f"{clash[1]}. Give each participant one ID and one group. What changes within a "
                "participant goes in a column named session."
            )
        _take_numbers(roster, table, index, name)
        file = folded(cells.get(file_column, "")).replace("\\", "/").removeprefix("./")
        if file and (first := roster.by_file.setdefault(file, row)) != row:
            what = "sessions" if first.participant == name else "participants"
            raise InputError(f"{path}, line {line}: {file} is listed for two {what}.")
    if not roster.levels:
        raise InputError(f"{path} lists no participant.")
    return roster


def _with_columns(table: Table, between: Sequence[str] | None, covariates: Sequence[str]) -> Roster:
    """An empty roster that knows its factors and covariates."""
    columns = {plain_name(column): column for column in table.columns}
    if between is None:
        between = [n for n in USUAL_FACTORS if len(_cells(table, columns.get(n, ""))) > 1][:1]
    for name in (*between, *covariates):
        if plain_name(name) not in columns:
            raise InputError(
                f"{table.path} has no column {name!r}. {suggestion(name, table.columns)}"
            )
    roster = Roster([], [], list(table.warnings))
    for plain in dict.fromkeys(map(plain_name, (*between, *covariates))):
        column = columns[plain]
        is_covariate = plain in map(plain_name, covariates) or _is_quantity(table, column, roster)
        (roster.covariates if is_covariate else roster.factors).append(column)
    if len(roster.factors) > MAX_FACTORS:
        raise InputError(f"At most {MAX_FACTORS} factors can be compared between participants.")
    return roster


def _is_quantity(table: Table, column: str, roster: Roster) -> bool:
    """Whether a column holds amounts. Numbers that may as well be codes of groups are announced."""
    counts = _cells(table, column)
    # One mistyped number must be refused as such, and not turn each age into a group.
    if 2 * sum(map(is_number, counts)) <= len(counts) or plain_name(column) in USUAL_FACTORS:
        return False
    if len(counts) > _MOST_CODES or (len(counts) > 2 and min(counts.values()) == 1):
        return True
    roster.warnings.append(
        f"The numbers in {column} ({listed(sorted(counts, key=natural))}) were taken as codes of "
        f"groups. If they are amounts, give --covariate {column}."
    )
    return False


def _take_numbers(roster: Roster, table: Table, index: int, name: str) -> None:
    known = roster.numbers.setdefault(name, {})
    for column in roster.covariates:
        number = table.number(index, column)
        if math.isfinite(number) and known.setdefault(column, number) != number:
            roster.warnings.append(f"Where a participant's {column} changes, its first row counts.")


def _is_blank(cell: str) -> bool:
    return is_missing(cell) and cell.casefold() != "none"  # a treatment group may be "none"


def _cells(table: Table, column: str) -> Counter[str]:
    """In how many participants a column has each value."""
    ids = next(c for name in ID_COLUMNS for c in table.columns if plain_name(c) == name)
    pairs = {(row[ids], folded(row.get(column, ""))) for row in table.rows}
    return Counter(cell for _, cell in pairs if not _is_blank(cell))


def _spellings(table: Table, factor: str) -> dict[str, str]:
    """Patient and patient are one level, under its commonest spelling."""
    counts = Counter(row[factor] for row in table.rows)
    return {folded(cell): cell for cell, _ in reversed(counts.most_common())}
