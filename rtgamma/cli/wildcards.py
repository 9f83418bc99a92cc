"""Expanding * and ? in file arguments, which Windows' shells leave to the program."""

import argparse
import glob
import os
import sys
from pathlib import Path


def expand_wildcards(args: argparse.Namespace) -> None:
    """Replace each pattern by its files. One that matches none stays, to be reported as missing."""
    for name, value in vars(args).items():
        if isinstance(value, list) and all(isinstance(item, Path) for item in value):
            setattr(args, name, [path for pattern in value for path in _matches(pattern)])
        # Elsewhere this may be the name of a file that is yet to be written.
        elif isinstance(value, Path) and sys.platform == "win32":
            first, *others = _matches(value)
            if others:
                raise argparse.ArgumentError(
                    None, f"{value} matches {1 + len(others)} files. Name one, such as {first}."
                )
            setattr(args, name, first)


def _matches(pattern: Path) -> list[Path]:
    if not {"*", "?"} & set(str(pattern)) or os.path.lexists(pattern):
        return [pattern]
    # Brackets are part of a name. Unlike Path.glob, this leaves out hidden files, as shells do.
    found = glob.glob(str(pattern).replace("[", "[[]"))  # noqa: PTH207
    return sorted(map(Path, found)) or [pattern]
