"""CSV and TSV tables as programs and spreadsheets save them, in any locale."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rtgamma.core.errors import InputError
from rtgamma.core.files.text import read_text

SNIFFED_LINES = 200  # well past any program's preamble
_SNIFFED_ROWS = 5000  # for the decimal mark, which a small table may show only late
_DOUBTFUL_VOTE = 1e-6  # cells such as 1,234 only break a tie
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


def uses_decimal_comma(cells: Iterable[str], delimiter: str) -> bool:
    """Whether commas mark decimals, by the cells that leave no doubt: 0,5 but not 1,234."""
    votes = dict.fromkeys(".,", 0.0)
    for cell in cells:
        cell = _DIGIT_SPACING.sub("", cell.strip()[:50])
        for mark in votes:
            if _HAS_DECIMALS[mark].fullmatch(cell):
                if not _IN_THOUSANDS[mark].fullmatch(cell):
                    votes[mark] += 1
                elif delimiter != ",":
                    votes[mark] += _DOUBTFUL_VOTE
    return votes[","] > votes["."]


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
    decimal_comma: bool

    def number(self, row: int, column: str) -> float:
        """A cell's number, or NaN if it is empty. Raises InputError for text."""
        cell = self.rows[row].get(column, "")
        try:
            return parse_number(cell, self.decimal_comma)
        except ValueError:
            raise InputError(
                f"{self.path}, line {self.lines[row]}: {column} is {cell[:40]!r}, "
                "which is not clearly a number."
            ) from None


def _header_index(filled: list[int]) -> int:
    """Which row is the header, given each row's number of filled cells: the first full one."""
    full = [index for index, count in enumerate(filled) if count > max(filled) / 2]
    usual = Counter(filled).most_common(1)[0][0]
    # One row with stray cells, below a header and a row like the rest, must not hide them.
    if len(full) == 1 and usual > 1 and filled[: full[0]].count(usual) >= 2:
        return filled.index(usual)
    return full[0]


def read_table(path: Path) -> Table:
    """Read a small table with a header, such as one of participants or events.

    Title lines above the header, empty rows and columns, and a last row of totals are passed over.
    """
    lines = read_text(path).split("\n")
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
    filled = [sum(map(bool, cells)) for _, cells in numbered[:SNIFFED_LINES]]
    first = _header_index(filled)
    (_, header), *body = numbered[first:]
    if (
        body
        and filled[first + 1 :][:1] > filled[first:][:1]
        and not any(map(is_number, body[0][1]))
    ):
        (_, header), *body = body  # the row above only grouped the columns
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
    sniffed = (cell for row in rows[:_SNIFFED_ROWS] for cell in row.values())
    return Table(path, columns, rows, [n for n, _ in body], uses_decimal_comma(sniffed, delimiter))
