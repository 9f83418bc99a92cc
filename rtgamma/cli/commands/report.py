"""`rtgamma report`: analyse recordings, and write each one's HTML report and tables."""

import argparse
from functools import partial
from pathlib import Path

from rtgamma.cli.analysis_options import add_analysis_options
from rtgamma.cli.batch import add_jobs_option, analyze_files, free_stems
from rtgamma.cli.figure_options import FigureWriter, add_figure_options, figure_writer
from rtgamma.cli.output import emit, say
from rtgamma.cli.result_text import headline
from rtgamma.core.errors import InputError
from rtgamma.core.files.create import safe_name
from rtgamma.core.result import Result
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
    add_figure_options(parser)
    add_jobs_option(parser)
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    names_page = args.out.suffix.lower() == ".html"
    if names_page and len(args.files) > 1:
        raise InputError(f"--out {args.out} names one report. Give a folder for several.")
    if args.out.is_file():
        raise InputError(
            f"{args.out} exists, and rtgamma overwrites nothing. Choose another --out."
        )

    write_figures = figure_writer(args)

    def show(path: Path, result: Result, written: tuple[list[Path], list[Path]]) -> None:
        (page, *tables), figures = (list(map(str, paths)) for paths in written)
        values = {key: result[key] for key in ("recording", "headline", "simulated", "warnings")}
        caveats = [f"! {caveat}" for caveat in result["caveats"]]
        text = "\n  ".join([f"{path}: {headline(result)}", *caveats, page, *tables, *figures])
        emit(args, {**values, "report": page, "tables": tables, "figures": figures}, text)
        if write_figures and not figures:
            say(f"{path} gave no figure to write.")

    if names_page:
        folder, stems = args.out.parent, [args.out.stem]
    else:
        names = [safe_name(Path(path.name.removesuffix(".gz")).stem) for path in args.files]
        folder, stems = args.out, free_stems(args.out, names, SUFFIXES)
    writers = [partial(_write, folder, stem, write_figures) for stem in stems]
    return analyze_files(args, writers, show)


def _write(
    folder: Path, stem: str, write_figures: FigureWriter | None, result: Result
) -> tuple[list[Path], list[Path]]:
    return write_report(result, folder, stem), write_figures(result, stem) if write_figures else []
