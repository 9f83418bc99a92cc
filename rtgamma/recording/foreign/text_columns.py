"""Columns of samples from a text file of any length, read block by block."""

import io
import itertools
import math
import re
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import (
    SNIFFED_LINES,
    SPREADSHEET_ERRORS,
    DecimalMarks,
    find_delimiter,
    is_blank,
    is_missing,
    is_number,
    parse_number,
    split_line,
)
from rtgamma.core.files.text import byte_blocks, is_gzip, text_blocks
from rtgamma.recording import limits
from rtgamma.recording.foreign.format_table import unsupported

# Perhaps after a date as a spreadsheet spells it, which the samples' times do not need.
_TIME_OF_DAY = re.compile(r"(?:(?!\d{4}-)\d[\w./ -]{5,20} )?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_COMMENT_MARKS = ("%", "#", '"%', '"#', "```")
# The OpenBCI GUI once wrote "0, -12,50, 3,25" in countries with a decimal comma.
_COMMAS_FOR_BOTH = re.compile(r"^\d+(, -?\d+,\d+){4}", re.MULTILINE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_NOT_TEXT = re.compile(r"[\0-\x08]|^%PDF|^\s*<(\?xml|html|!DOCTYPE)|^\s*\{\s*\"")
_MOST_SNIFFED_CHARS = 4_000_000  # room for SNIFFED_LINES rows of the most channels allowed

Converter = Callable[[str], float]


class ExtraCells(InputError):
    """A row is longer than the header."""


def clock_time(cell: str) -> float:
    """Seconds of a time of day, or of an ISO date and time."""
    if is_missing(cell):
        return math.nan
    if match := _TIME_OF_DAY.fullmatch(cell.strip()):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
    moment = datetime.fromisoformat(cell.strip())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _is_comment(line: str) -> bool:
    start = line[:20].lstrip().lower()
    return start.startswith(_COMMENT_MARKS) and not start.lstrip('"').startswith(SPREADSHEET_ERRORS)


def _is_samples(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    is_header = any(cell.lower().startswith("time") for cell in filled)
    return not is_header and sum(map(is_number, filled)) >= max(len(filled) / 2, 1)


def _starts_as(cells: list[str], samples: list[str]) -> bool:
    """Whether a longer line has numbers just where a row of samples has them."""
    numbers = list(map(is_number, samples[: _used_width(samples)]))
    return len(cells) > len(numbers) and list(map(is_number, cells[: len(numbers)])) == numbers


class SampleText:
    """A text file of samples. Its first lines give the layout; `read` parses the rest, once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        if is_gzip(path):  # unpacking is much quicker than parsing, so meet the limits first
            deque(byte_blocks(path, limits.MAX_TEXT_BYTES, []), maxlen=0)
        self._blocks = text_blocks(path, limits.MAX_TEXT_BYTES, self.warnings)
        start = ""
        while start.count("\n") < SNIFFED_LINES and len(start) < _MOST_SNIFFED_CHARS:
            if not (block := next(self._blocks, "")):
                break
            start += block
        if _COMMAS_FOR_BOTH.search(start[:5000]):
            start = _DECIMAL_COMMA.sub(".", start)
            self._blocks = (_DECIMAL_COMMA.sub(".", block) for block in self._blocks)
        lines = start.split("\n", SNIFFED_LINES)[:SNIFFED_LINES]
        if _NOT_TEXT.search(start[:1000].rstrip("\0\x1a")):
            raise unsupported(path)
        self._delimiter = find_delimiter([line for line in lines if not _is_comment(line)])
        limits.check_channels(path, max(len(self._cells(line)) for line in lines) - 1)
        rows = {
            number: self._cells(line)
            for number, line in enumerate(lines)
            if not is_blank(line) and not _is_comment(line)
        }
        samples = {number: cells for number, cells in rows.items() if _is_samples(cells)}
        if not samples:
            raise InputError(f"{path} holds no samples: no row of numbers is near its start.")
        # A title line may hold a number too, but not nearly as many as a sample's row.
        usual = Counter(map(_filled, samples.values())).most_common(1)[0][0]
        self._first = next(n for n, cells in samples.items() if _filled(cells) > usual / 2)
        if _starts_as(rows.get(self._first - 1, []), samples[self._first]):
            self._first -= 1  # a row of samples, with stray cells after them
        self.preamble = lines[: self._first]
        self.rows = [cells for number, cells in samples.items() if number >= self._first]
        self.header = self._find_header(usual, len(self.rows[-1]))
        self.width = len(self.header) if self.header else max(map(_used_width, self.rows))
        self.rows = [cells + [""] * (self.width - len(cells)) for cells in self.rows]
        self._marks = DecimalMarks.of(self.rows, self._delimiter)
        self.warnings += self._marks.warnings
        self._rest = start.split("\n", self._first)[-1]

    def _cells(self, line: str) -> list[str]:
        return split_line(line, self._delimiter)

    def _find_header(self, n_values: int, n_cells: int) -> list[str] | None:
        """The line above the samples that is about as full as they are, and most like them."""
        lines = [self._cells(line.lstrip("%# ")) for line in self.preamble if "=" not in line]
        full = [cells for cells in lines if _filled(cells) > n_values / 2]
        if not full:
            return None
        header = max(full, key=lambda cells: (0 <= len(cells) - n_cells <= 1, _filled(cells)))
        return header[: _used_width(header)]

    def set_header(self, names: list[str]) -> None:
        self.header, self.width = names, len(names)
        self.rows = [cells + [""] * (self.width - len(cells)) for cells in self.rows]

    def skip_row_of_zeros(self) -> None:
        """Leave out the first row, if it holds nothing but zeros."""
        if len(self.rows) > 1 and all(re.fullmatch(r"[0.,]*", cell) for cell in self.rows[0]):
            self._first, self._rest = self._first + 1, self._rest.partition("\n")[2]
            del self.rows[0]

    def add_column(self, name: str) -> None:
        """Name a column that only some rows have."""
        self.set_header([*(self.header or ()), name])

    def column(self, index: int) -> list[str]:
        """The filled cells of a column, in the first rows."""
        return [cells[index] for cells in self.rows if not is_missing(cells[index])]

    def number(self, cell: str, column: int | None = None) -> float:
        return parse_number(cell, self._marks.is_comma(column))

    def read(self, columns: Mapping[int, Converter | None]) -> Iterator[np.ndarray]:
        """Blocks of (n_rows, len(columns)) float64. A column without a converter is numbers."""
        line, n_rows = self._first + 1, 0
        for block in itertools.chain([self._rest], self._blocks):
            values = self._read_regular(block, columns)
            if values is None:
                values = self._read_by_line(block, columns, line)
            line, n_rows = line + block.count("\n"), n_rows + len(values)
            limits.check_size(self.path, len(columns), n_rows)
            yield values

    def _read_regular(
        self, block: str, columns: Mapping[int, Converter | None]
    ) -> np.ndarray | None:
        """Parse a block quickly with NumPy; None unless every line is a whole row."""
        n_lines = block.count("\n") + (not block.endswith("\n"))
        if block.count(self._delimiter) != n_lines * (self.width - 1) or self._delimiter == " ":
            return None
        if any(map(self._marks.is_comma, columns)):
            if "." in block or any(columns.values()) or not all(map(self._marks.is_comma, columns)):
                return None
            block = block.replace(",", ".")
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            return np.loadtxt(
                io.StringIO(block),
                delimiter=self._delimiter,
                comments=None,
                quotechar='"',
                usecols=list(columns),
                converters={index: convert for index, convert in columns.items() if convert},
                ndmin=2,
            )
        return None

    def _read_by_line(
        self, block: str, columns: Mapping[int, Converter | None], first_line: int
    ) -> np.ndarray:
        lines, rows = block.split("\n"), []
        for number, line in enumerate(lines, first_line):
            if is_blank(line) or _is_comment(line):
                continue
            cells = self._cells(line)
            if cells[: self.width] == self.header:  # files that were joined end to end
                continue
            is_unfinished = number == first_line + len(lines) - 1  # it has no line end
            try:
                if is_unfinished and len(cells) < _used_width(self.rows[0]):
                    raise InputError
                rows.append(self._read_row(cells, columns, number))
            except InputError:
                if not is_unfinished:
                    raise
                self.warnings.append(f"The last line, {number}, is cut short and was left out.")
        return np.array(rows, float).reshape(-1, len(columns))

    def _read_row(
        self, cells: list[str], columns: Mapping[int, Converter | None], line: int
    ) -> list[float]:
        if any(cells[self.width :]):
            raise ExtraCells(
                f"{self.path}, line {line}: {len(cells)} cells where {self.width} are expected. "
                "Repair the line; if commas mark both decimals and columns, save the file with "
                "semicolons."
            )
        cells += [""] * (self.width - len(cells))
        values = []
        for index, convert in columns.items():
            try:
                values.append(
                    convert(cells[index]) if convert else self.number(cells[index], index)
                )
            except ValueError:
                name = self.header[index] if self.header else f"column {index + 1}"
                raise InputError(
                    f"{self.path}, line {line}: {name} is {cells[index][:40]!r}, which is not "
                    "clearly a number. Correct it or empty the cell."
                ) from None
        return values


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _used_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
