"""A participant's details as their row of a BIDS participants.tsv."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

from rtgamma.core.files.text import read_text
from rtgamma.recording.export.convert import one_line

OLDEST = 89  # BIDS caps ages here, since a higher one could identify the person
# The columns whose values BIDS fixes, with what people type for each.
_LEVELS = {
    "sex": {"F": "f female woman w", "M": "m male man", "O": "o other diverse d"},
    "hand": {"R": "r right", "L": "l left", "A": "a ambidextrous both"},
}
_COLUMNS = {"handedness": "hand"}  # as mne-bids names it
_NUMBERS = ("age", "weight", "height")


def participant_cells(details: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """The cell for each column, and a warning for each detail that BIDS would not take."""
    cells: dict[str, str] = {}
    warnings = []
    for key, typed in details.items():
        column = re.sub(r"\W+", "_", str(key).lower()).strip("_")
        column, text = _COLUMNS.get(column, column), one_line(str(typed))
        if not text:
            continue
        if column not in ("", "participant_id", *cells) and (cell := _cell(column, text)):
            cells[column] = cell
        else:
            warnings.append(f"BIDS does not take {key} = {text!r}, so participants.tsv lacks it.")
    return cells, warnings


def _cell(column: str, text: str) -> str | None:
    if column in _LEVELS:
        levels = _LEVELS[column].items()
        return next((level for level, words in levels if text.lower() in words.split()), None)
    if column not in _NUMBERS:
        return text
    if not re.fullmatch(r"[0-9]{1,3}([.,][0-9]+)?", text):
        return None
    number = float(text.replace(",", "."))
    return f"{min(number, OLDEST) if column == 'age' else number:g}"


def add_cells(root: Path, cells: Mapping[str, str]) -> None:
    """Put `cells` into the one row of a new data set's table, and describe their columns."""
    table, sidecar = root / "participants.tsv", root / "participants.json"
    names, values = (line.split("\t") for line in read_text(table).splitlines()[:2])
    row = dict(zip(names, values, strict=True)) | dict(cells)
    table.write_bytes("".join("\t".join(line) + "\n" for line in (row, row.values())).encode())
    new = {column: {"Description": "Entered before the run"} for column in cells}
    described = json.dumps(new | json.loads(read_text(sidecar)), indent=4)
    sidecar.write_text(described + "\n", encoding="utf-8")


def unlisted(root: Path, label: str, cells: Mapping[str, str]) -> list[str]:
    """A warning if the data set's own table, which is never rewritten, does not say `cells`."""
    names, *rows = (line.split("\t") for line in read_text(root / "participants.tsv").splitlines())
    row = next((dict(zip(names, r, strict=False)) for r in rows if f"sub-{label}" in r), {})
    lacking = [f"{name} = {cell}" for name, cell in cells.items() if row.get(name) != cell]
    text = f"participants.tsv was not changed to say {', '.join(lacking)}. Add that by hand."
    return [text] if lacking else []
