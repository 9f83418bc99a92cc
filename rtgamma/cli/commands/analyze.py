import argparse
from functools import partial
from pathlib import Path

from rtgamma.cli.analysis_options import add_analysis_options
from rtgamma.cli.batch import add_jobs_option, analyze_files, free_stems
from rtgamma.cli.output import say
from rtgamma.cli.result_text import show_result
from rtgamma.core.result import Result
from rtgamma.report import RESULT_SUFFIXES, write_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write JSON and the report here")
    add_jobs_option(parser)
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    def show(path: Path, result: Result, page: Path | None) -> None:
        if page is not None:
            say(f"Report: {page}")
        show_result(args, result)

    if args.out is None:
        return analyze_files(args, [lambda result: None] * len(args.files), show)
    names = [Path(path.name.removesuffix(".gz")).stem for path in args.files]
    stems = free_stems(args.out, names, RESULT_SUFFIXES)
    writers = [partial(write_result, folder=args.out, stem=stem) for stem in stems]
    return analyze_files(args, writers, show)
