"""A result on disk: its JSON, the self-contained HTML report and its tidy tables."""

import json
from pathlib import Path

from rtgamma.core.errors import InputError
from rtgamma.core.files.create import write_new
from rtgamma.core.result import Result

SUFFIXES = (
    *(".html", "_measures.csv", "_curves.csv", "_tables.csv", "_trials.csv"),
    *("_participants.csv", "_participants_wide.csv"),
)


def write_report(result: Result, folder: Path, stem: str) -> list[Path]:
    """Write `stem`.html and the tables that have rows; return their paths, the page first.

    `stem` must be free with each of `SUFFIXES`; see `rtgamma.core.files.create.free_stem`.
    """
    from rtgamma.report import page, participants, tidy

    paths = [folder / (stem + suffix) for suffix in SUFFIXES]
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]} exists, and rtgamma overwrites nothing. Choose another name.")
    contents = [
        page.render(result),
        tidy.measures(result),
        tidy.curves(result),
        tidy.tables(result),
        tidy.trials(result),
        participants.long_table(result),
        participants.wide_table(result),
    ]
    return [write_new(path, text) for path, text in zip(paths, contents, strict=True) if text]


RESULT_SUFFIXES = (".json", *SUFFIXES)


def write_result(result: Result, folder: Path, stem: str) -> Path:
    """Write the JSON, the report and the tables; return the path of the report's page.

    `stem` must be free with each of `RESULT_SUFFIXES`.
    """
    write_new(folder / f"{stem}.json", json.dumps(result.values, allow_nan=False) + "\n")
    return write_report(result, folder, stem)[0]
