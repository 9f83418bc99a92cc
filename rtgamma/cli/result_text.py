"""A result, for the terminal."""

import argparse
from collections.abc import Sequence

from rtgamma.cli.output import emit, marked_simulated, say
from rtgamma.core.result import Result, counted


def headline(result: Result) -> str:
    return marked_simulated(result["headline"], result["simulated"])


def show_result(args: argparse.Namespace, result: Result, said: Sequence[str] = ()) -> None:
    """Print a result, and its warnings but for those that have been `said` already."""
    rejections = ", ".join(f"{reason}: {n}" for reason, n in result["rejections"].items())
    lines = [
        headline(result),
        *(f"  ! {caveat}" for caveat in result["caveats"]),
        *(f"  {sentence}" for sentence in result["sentences"]),
        f"  {counted(result).capitalize()}: {result['n_trials']} kept, "
        f"{result['n_rejected']} rejected" + (f" ({rejections})." if rejections else "."),
        f"  Recording: {result['recording']}",
    ]
    for warning in result["warnings"]:
        if warning not in said:
            say(f"Warning: {warning}")
    emit(args, result.values, "\n".join(lines))
