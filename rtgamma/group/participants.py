"""The participants table, and which row a recording belongs to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import Table, is_missing, plain_name, read_table
from rtgamma.core.settings import suggestion

ID_COLUMNS = ("participantid", "participant", "subjectid", "subject", "id")
FILE_COLUMNS = ("file", "filename", "recording")
USUAL_FACTORS = ("group", "sex", "gender")
GAMMA_STATUS = "gamma_status"  # a factor that comes from the results
MAX_FACTORS = 3


def id_key(name: str) -> str:
    """Equal for sub-007, 007 and the 7 that a spreadsheet makes of it."""
    key = name.strip().casefold().removeprefix("sub-").removeprefix("'")
    return key.lstrip("0") or key if key.isdecimal() else key


@dataclass(frozen=True)
class Roster:
    path: Path
    factors: list[str]
    levels: dict[str, dict[str, str]]  # participant: factor: level; a missing level is absent
    by_key: dict[str, str]
    by_file: dict[str, str]  # empty without a column of files
    warnings: list[str]

    def find(self, path: Path, names: Sequence[str]) -> str | None:
        """The participant whose row names `path`, or else whose ID is the first of `names`."""
        if self.by_file:
            parts = [part.casefold() for part in path.parts]
            tails = ["/".join(parts[start:]) for start in range(len(parts))]
            stem = parts[-1].partition(".")[0]
            return next((self.by_file[t] for t in (*tails, stem) if t in self.by_file), None)
        return next((self.by_key[key] for key in map(id_key, names) if key in self.by_key), None)


def read_roster(path: Path, between: Sequence[str] | None) -> Roster:
    """Read the participants table.

    With `between` None, the factor is the first of `USUAL_FACTORS` that has several levels.
    """
    table = read_table(path, ID_COLUMNS)
    columns = {plain_name(column): column for column in table.columns}
    id_column = next((columns[name] for name in ID_COLUMNS if name in columns), None)
    if id_column is None:
        raise InputError(
            f"{path} needs a column named participant_id. It has: {', '.join(table.columns)[:200]}."
        )
    file_column = next((columns[name] for name in FILE_COLUMNS if name in columns), None)
    if between is None:
        between = [n for n in USUAL_FACTORS if n in columns and _varies(table, columns[n])][:1]
    for name in between:
        if plain_name(name) not in columns:
            raise InputError(f"{path} has no column {name!r}. {suggestion(name, table.columns)}")
    roster = Roster(
        path,
        list(dict.fromkeys(columns[plain_name(n)] for n in between)),
        {},
        {},
        {},
        table.warnings,
    )
    spellings = {factor: _spellings(table, factor) for factor in roster.factors}
    for line, row in zip(table.lines, table.rows, strict=True):
        if not row[id_column]:
            raise InputError(f"{path}, line {line}: {id_column} is empty.")
        name = roster.by_key.setdefault(id_key(row[id_column]), row[id_column])
        levels = {
            factor: spellings[factor][row[factor].casefold()]
            for factor in roster.factors
            if not _is_blank(row[factor])
        }
        if name != row[id_column] or roster.levels.setdefault(name, levels) != levels:
            raise InputError(
                f"{path}, line {line}: {row[id_column]} is listed above as {name}, with another "
                "spelling or group. Give each participant one ID and one group."
            )
        if file_column and row[file_column]:
            file = row[file_column].replace("\\", "/").removeprefix("./").casefold()
            if roster.by_file.setdefault(file, name) != name:
                raise InputError(f"{path}, line {line}: {file} is listed for two participants.")
    if not roster.levels:
        raise InputError(f"{path} lists no participant.")
    return roster


def _is_blank(cell: str) -> bool:
    return is_missing(cell) and cell.casefold() != "none"  # a treatment group may be "none"


def _varies(table: Table, column: str) -> bool:
    return len({row[column].casefold() for row in table.rows if not _is_blank(row[column])}) > 1


def _spellings(table: Table, factor: str) -> dict[str, str]:
    """Patient and patient are one level, under its commonest spelling."""
    counts = Counter(row[factor] for row in table.rows)
    return {cell.casefold(): cell for cell, _ in reversed(counts.most_common())}
