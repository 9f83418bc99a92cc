"""`rtgamma group`: grand averages and statistics over participants."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from rtgamma.cli.analysis_options import add_analysis_options, analysis_options
from rtgamma.cli.options import positive_int
from rtgamma.cli.output import Progress, emit, say
from rtgamma.core.files.create import free_stem
from rtgamma.core.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="of recordings, or a BIDS data set")
    parser.add_argument(
        "--participants", type=Path, metavar="TABLE", help="default: its participants.tsv or .csv"
    )
    parser.add_argument(
        "--between",
        action="extend",
        type=lambda text: text.split(","),
        metavar="COLUMN",
        help="a column of the table to compare, or gamma_status; default: group, sex or gender",
    )
    parser.add_argument("--jobs", type=positive_int, metavar="N", help="default: one a core")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write JSON and the report here")
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    from rtgamma.group import analyze_group
    from rtgamma.report import RESULT_SUFFIXES, write_result

    progress = Progress("Analysing the recordings")
    try:
        result = analyze_group(
            args.folder,
            args.participants,
            between=args.between,
            jobs=args.jobs,
            progress=progress,
            **analysis_options(args),
        )
    finally:
        progress.close()
    emit(args, result.values, "\n".join(_lines(result, args.out is None)))
    for file in result["left_out"]:
        say(f"Left out {file['recording']}: {file['why']}")
    if args.out is not None:
        stem = free_stem(args.out, f"group_{result['protocol']}", RESULT_SUFFIXES)
        say(f"Report: {write_result(result, args.out, stem)}")
    return 0


def _lines(result: Result, suggest_out: bool) -> Iterator[str]:
    yield result["headline"] + (" (simulated)" if result["simulated"] else "")
    yield from (f"  ! {caveat}" for caveat in result["caveats"])
    yield from (f"  {sentence}" for sentence in result["sentences"])
    yield from (f"  Warning: {warning}" for warning in result["warnings"])
    if suggest_out:
        yield "  For the tables and figures, add --out DIR."
