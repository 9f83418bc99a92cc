"""CSV and TSV tables as programs and spreadsheets save them, in any locale."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path

from rtgamma.core.errors import InputError
from rtgamma.core.files.text import read_text

SNIFFED_LINES = 200  # well past any program's preamble
_SNIFFED_ROWS = 5000  # for the decimal mark, which a small table may show only late
_SPACE_MAJORITY = 4  # spaces also pad cells and part words, so they must fit far more lines
_DELIMITERS = "\t;,| "  # on a tie the first wins: commas may be decimal, and spaces padding
SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#name?", "#null!", "#num!", "#ref!", "#value!")
_MISSING = {"", "-", "na", "n/a", "nan", "-nan", "none", "null", *SPREADSHEET_ERRORS}
_SUMMARY_ROWS = ("total", "sum", "mean", "average")
_DIGIT_SPACING = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_IN_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_HAS_DECIMALS = {mark: re.compile(rf"[-+−]?[\d.,]*\d\{mark}\d+([eE][-+]?\d+)?") for mark in ".,"}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def parse_number(cell: str, decimal_comma: bool = False) -> float:
    """A cell's number, or NaN for an empty one. Raises ValueError for text and for doubt."""
    if is_missing(cell):
        return math.nan
    if not decimal_comma and "_" not in cell:
        try:
            return float(cell)  # nearly every cell of a long file
        except ValueError:
            pass
    text = _DIGIT_SPACING.sub(
        "", unicodedata.normalize("NFKC", cell).strip(" \t'").replace("−", "-")
    )
    decimal, thousands = ",." if decimal_comma else ".,"
    whole, mark, fraction = text.partition(decimal)
    if _IN_THOUSANDS[thousands].fullmatch(whole):
        if decimal_comma and not mark and whole.count(".") == 1:
            raise ValueError("the point may mark thousands or decimals")
        whole = whole.replace(thousands, "")
    if "_" in text:  # Python reads 1_2 as 12
        raise ValueError("not a number")
    return float(f"{whole}.{fraction}" if mark else whole)


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or a decimal comma."""
    for decimal_comma in (False, True):
        with suppress(ValueError):
            return not math.isnan(parse_number(cell, decimal_comma))
    return False


def _decimal_votes(cells: Sequence[str]) -> Counter[str]:
    """How many cells surely have each decimal mark, and under ",?" and ".?" those like 1,234."""
    votes: Counter[str] = Counter()
    for cell in cells:
        cell = _DIGIT_SPACING.sub("", cell.strip()[:50])
        for mark, other in (".,", ",."):
            if _IN_THOUSANDS[mark].fullmatch(cell):
                votes[f"{mark}?" if cell.count(mark) == 1 else f"{other}!"] += 1
            elif _HAS_DECIMALS[mark].fullmatch(cell):
                votes[mark] += 1
    return votes


@dataclass(frozen=True)
class DecimalMarks:
    """Where commas mark decimals. A program may write its stamps and its values differently."""

    usual: bool
    by_column: dict[int, bool]
    warnings: list[str]

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], delimiter: str) -> "DecimalMarks":
        columns = [_decimal_votes(cells) for cells in zip_longest(*rows, fillvalue="")]
        total = sum(columns, Counter[str]())
        in_doubt = delimiter != ","  # between commas, a quoted 1,234 has thousands
        usual = (total[","], in_doubt * total[",?"]) > (total["."], in_doubt * total[".?"])
        by_column, warnings = {}, []
        for column, votes in enumerate(columns):
            if votes[","] != votes["."]:
                by_column[column] = votes[","] > votes["."]
            elif votes[",?"] and not votes[".!"] and not usual and (in_doubt or total[","]):
                by_column[column] = True
                if delimiter != ";" and not total[","]:
                    warnings = ["In numbers such as 1,234 the comma was read as a decimal mark."]
            elif votes[",?"] > len(rows) / 2 and not votes[".!"] and not usual:
                warnings = [
                    "In numbers such as 1,234 the comma was read as a mark of thousands. If it "
                    "marks decimals, save the file with semicolons."
                ]
        return cls(usual, by_column, warnings)

    def is_comma(self, column: int | None) -> bool:
        return self.usual if column is None else self.by_column.get(column, self.usual)


def split_line(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def is_blank(line: str) -> bool:
    """Whether a line is empty or only delimiters, as spreadsheets save an empty row."""
    return not line.strip(_DELIMITERS + '"\u00a0\0\x1a')


def find_delimiter(lines: Sequence[str], choices: str = _DELIMITERS) -> str:
    """The delimiter that cuts the most lines into the same number of cells."""
    if lines and (named := re.match(r'"?sep=([\t;,|])', lines[0])):  # Excel's own hint
        return named[1]
    lines = [line for line in lines[:SNIFFED_LINES] if not is_blank(line)]

    def agreement(delimiter: str) -> int:
        widths = Counter(len(split_line(line, delimiter)) for line in lines)
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in choices}
    spaces = scores.pop(" ", 0)
    best = max(scores, key=lambda delimiter: scores[delimiter])
    if spaces > _SPACE_MAJORITY * scores[best]:
        return " "
    return best if scores[best] else ","


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[str]
    rows: list[dict[str, str]]  # cells are trimmed; an absent one is ""
    lines: list[int]  # of each row, for messages
    decimal_marks: DecimalMarks
    warnings: list[str] = field(default_factory=list)

    def in_lower_case(self) -> "Table":
        """The same table, with its columns' names in lower case."""
        rows = [{name.lower(): cell for name, cell in row.items()} for row in self.rows]
        return replace(self, columns=[name.lower() for name in self.columns], rows=rows)

    def number(self, row: int, column: str) -> float:
        """A cell's number, or NaN if it is empty. Raises InputError for text."""
        cell = self.rows[row].get(column, "")
        index = self.columns.index(column) if column in self.columns else None
        try:
            return parse_number(cell, self.decimal_marks.is_comma(index))
        except ValueError:
            raise InputError(
                f"{self.path}, line {self.lines[row]}: {column} is {cell[:40]!r}, "
                "which is not clearly a number."
            ) from None


def plain_name(name: str) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _header_index(rows: list[list[str]], key_columns: Collection[str]) -> int:
    """Which row is the header: the fullest that names a key column, or else the first full one."""
    filled = [sum(map(bool, cells)) for cells in rows]
    named = [i for i, cells in enumerate(rows) if any(plain_name(c) in key_columns for c in cells)]
    if named:
        # A title may be such a word too, and so may a cell further down.
        first, below = named[0], named[0] + 1
        return (
            below
            if below in named and filled[below] > filled[first]
            else next((index for index in named if filled[index] > 1), first)
        )
    full = [index for index, count in enumerate(filled) if count > max(filled) / 2]
    usual = Counter(filled).most_common(1)[0][0]
    # One row with stray cells must not hide a header above it that fits the other rows.
    above = rows[: full[0]]
    if len(full) == 1 and usual > 1 and any(len(r) == sum(map(bool, r)) == usual for r in above):
        return filled.index(usual)
    first, below = full[0], full[0] + 1
    if filled[below:][:1] > filled[first:][:1] and not any(map(is_number, rows[below])):
        is_stray = all(rows[first]) and set(map(len, rows[below + 1 :])) == {filled[first]}
        return first if is_stray else below  # else the row above only grouped the columns
    return first


def read_table(path: Path, key_columns: Collection[str] = ()) -> Table:
    """Read a small table with a header, such as one of participants or events.

    Title lines above the header, empty rows and columns, and a last row of totals are passed over.
    `key_columns` are names, as `plain_name` gives them, by which the header can be told.
    """
    warnings: list[str] = []
    lines = read_text(path, warnings).split("\n")
    delimiter = find_delimiter(lines, _DELIMITERS.strip(" "))
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        numbered = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from None
    numbered = [
        (n, cells)
        for n, cells in numbered
        if not all(map(is_missing, cells)) and not cells[0].startswith(("sep=", "```"))
    ]
    if not numbered:
        raise InputError(f"{path} is empty.")
    first = _header_index([cells for _, cells in numbered[:SNIFFED_LINES]], key_columns)
    (_, header), *body = numbered[first:]
    if body and body[-1][1][0].lower() in _SUMMARY_ROWS:
        body.pop()
    columns = [name for name in header if name]
    if twice := [name for name, count in Counter(columns).items() if count > 1]:
        raise InputError(f"{path} has two columns named {twice[0]!r}. Rename one.")
    for line, cells in body:
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under {len(header)} column names. "
                f"Put a cell that holds {delimiter!r} in quotes."
            )
    rows = [
        dict.fromkeys(columns, "") | {k: cell for k, cell in zip(header, cells, strict=False) if k}
        for _, cells in body
    ]
    marks = DecimalMarks.of([list(row.values()) for row in rows[:_SNIFFED_ROWS]], delimiter)
    return Table(path, columns, rows, [n for n, _ in body], marks, warnings)
