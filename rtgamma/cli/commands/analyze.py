import argparse
from pathlib import Path

from rtgamma.cli.analysis_options import add_analysis_options, analyze_file
from rtgamma.cli.output import for_each_file, say
from rtgamma.cli.result_text import show_result
from rtgamma.core.files.create import free_stem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write JSON and the report here")
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    def work(path: Path) -> None:
        result = analyze_file(args, path)
        if args.out is not None:
            from rtgamma.report import RESULT_SUFFIXES, write_result

            stem = free_stem(args.out, Path(path.name.removesuffix(".gz")).stem, RESULT_SUFFIXES)
            say(f"Report: {write_result(result, args.out, stem)}")
        show_result(args, result)

    return for_each_file(args, args.files, work)
