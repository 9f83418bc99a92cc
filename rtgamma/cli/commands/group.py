"""`rtgamma group`: grand averages and statistics over participants."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from rtgamma.cli.analysis_options import add_analysis_options, analysis_options
from rtgamma.cli.figure_options import add_figure_options, figure_writer
from rtgamma.cli.options import positive_int
from rtgamma.cli.output import Progress, emit, say
from rtgamma.core.files.create import check_writable, free_stem, safe_name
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
        help="a column of the table to compare, or gamma_status; one of amounts is a covariate; "
        "default: group, sex or gender",
    )
    parser.add_argument(
        "--covariate",
        action="extend",
        type=lambda text: text.split(","),
        default=[],
        metavar="COLUMN",
        help="a column of numbers to allow for, such as age",
    )
    parser.add_argument(
        "--runs",
        choices=("join", "fullest", "apart"),
        default="join",
        help="several runs of one session: join their trials (default), take the fullest, or "
        "keep them apart as sessions",
    )
    parser.add_argument("--jobs", type=positive_int, metavar="N", help="default: one a core")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write the report, JSON and tables here"
    )
    add_figure_options(parser)
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    from rtgamma.group.study import analyse_study, read_study
    from rtgamma.report import RESULT_SUFFIXES, write_result

    study = read_study(args.folder, args.participants, args.between, args.covariate, args.runs)
    write_figures = figure_writer(args)
    if args.out is not None:
        check_writable(args.out)
    progress = Progress("Analysing the recordings")
    try:
        results = analyse_study(study, analysis_options(args), args.jobs, progress)
    finally:
        progress.close()
    reports = []
    for result in results:
        report = {
            key: result[key] for key in ("protocol", "experiment", "headline", "n_participants")
        }
        stem = safe_name(f"group_{result['experiment']}")
        if args.out is not None:
            stem = free_stem(args.out, stem, RESULT_SUFFIXES)
            report["report"] = str(write_result(result, args.out, stem))
        if write_figures:
            report["figures"] = list(map(str, write_figures(result, stem)))
        reports.append(report)
    lines = [line for result in results for line in _lines(result, len(results) > 1)]
    if args.out is None:
        lines.append("  For the tables and figures, add --out DIR.")
    emit(args, results[0].values | {"reports": reports}, "\n".join(lines))
    for path, why in {x["recording"]: x["why"] for r in results for x in r["left_out"]}.items():
        say(f"Left out {path}: {why}")
    for report in reports if args.out is not None else ():
        say(f"Report: {report['report']}")
    if write_figures:
        say(f"Figures and captions: {args.figures}")
    return 0


def _lines(result: Result, is_one_of_several: bool) -> Iterator[str]:
    name = f"{result['experiment']}: " if is_one_of_several else ""
    yield name + result["headline"] + (" (simulated)" if result["simulated"] else "")
    yield from (f"  ! {caveat}" for caveat in result["caveats"])
    yield from (f"  {sentence}" for sentence in result["sentences"])
    yield from (f"  Warning: {warning}" for warning in result["warnings"])
