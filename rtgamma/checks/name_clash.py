"""Spotting another package that has taken the name of one of ours. Imports neither of them."""

import contextlib
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path


def name_clash() -> str | None:
    """Describe the clash and how to mend it; None if there is none."""
    for name in ("stimuli", "devices"):
        found = find_spec(name)
        ours = Path(__file__).resolve().parents[2] / name / "__init__.py"
        other = found.origin if found and found.origin else None
        if other and Path(other).resolve() == ours:
            other = None
        # pip merges two packages of one name into one folder, so the path alone does not tell.
        with contextlib.suppress(metadata.PackageNotFoundError):
            other = f"{name} {metadata.version(name)} from PyPI"
        if other:
            return (
                f"Another package named {name} ({other}) clashes with rtgamma's own. Install "
                "rtgamma in an environment of its own, and run it from another folder."
            )
    return None
