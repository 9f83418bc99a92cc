"""`rtgamma report`: analyse recordings, and write each one's HTML report and tables."""

import argparse
from pathlib import Path

from rtgamma.cli.analysis_options import add_analysis_options, analyze_file
from rtgamma.cli.output import emit, for_each_file
from rtgamma.cli.result_text import headline
from rtgamma.core.errors import InputError
from rtgamma.core.files.create import free_stem, safe_name
from rtgamma.report import SUFFIXES, write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="recordings")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where to write, or NAME.html for one recording (default: the current folder)",
    )
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    names_page = args.out.suffix.lower() == ".html"
    if names_page and len(args.files) > 1:
        raise InputError(f"--out {args.out} names one report. Give a folder for several.")
    if args.out.is_file():
        raise InputError(
            f"{args.out} exists, and rtgamma overwrites nothing. Choose another --out."
        )

    def report(path: Path) -> None:
        result = analyze_file(args, path)
        if names_page:
            folder, stem = args.out.parent, args.out.stem
        else:
            name = safe_name(Path(path.name.removesuffix(".gz")).stem)
            folder, stem = args.out, free_stem(args.out, name, SUFFIXES)
        page, *tables = map(str, write_report(result, folder, stem))
        values = {key: result[key] for key in ("recording", "headline", "simulated", "warnings")}
        text = "\n  ".join([f"{path}: {headline(result)}", page, *tables])
        emit(args, {**values, "report": page, "tables": tables}, text)

    return for_each_file(args, args.files, report)
