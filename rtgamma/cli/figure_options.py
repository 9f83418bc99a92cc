"""The options of the commands that write figures for a paper."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from rtgamma.core.errors import InputError
from rtgamma.core.files.create import check_writable
from rtgamma.core.result import Result

KINDS = ("svg", "pdf", "png")
COLUMNS_MM = {"single": 85.0, "double": 175.0}  # within most journals' columns
WIDTH_RANGE_MM = (60.0, 300.0)  # in less, 8 pt type leaves no room for the data

FigureWriter = Callable[[Result, str], list[Path]]


def add_figure_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--figures", type=Path, metavar="DIR", help="write each figure and the captions here"
    )
    parser.add_argument(
        "--figure-format", type=_kinds, metavar="F", help="svg (default), pdf, png, or svg,png"
    )
    parser.add_argument(
        "--figure-width", type=_width_mm, metavar="MM", help="or single (85, default), double (175)"
    )


def figure_writer(args: argparse.Namespace) -> FigureWriter | None:
    """What writes a result's figures under a stem; None without --figures."""
    if args.figures is None:
        if args.figure_format or args.figure_width:
            raise InputError("--figure-format and --figure-width need --figures DIR.")
        return None
    from rtgamma.report.paper import write_figures

    if args.figures.is_file():
        raise InputError(f"{args.figures} is a file. Give --figures a folder.")
    check_writable(args.figures)
    kinds, width_mm = args.figure_format or KINDS[:1], args.figure_width or COLUMNS_MM["single"]
    return partial(write_figures, folder=args.figures, kinds=kinds, width_mm=width_mm)


def _kinds(text: str) -> list[str]:
    kinds = [kind.strip(" .") for kind in text.lower().split(",")]
    if not set(kinds) <= set(KINDS):
        raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(KINDS)}")
    return kinds


def _width_mm(text: str) -> float:
    low, high = WIDTH_RANGE_MM
    try:
        width_mm = COLUMNS_MM.get(text.lower()) or float(text.lower().removesuffix("mm"))
    except ValueError:
        width_mm = 0.0
    if not low <= width_mm <= high:
        raise argparse.ArgumentTypeError(f"give single, double or {low:g} to {high:g} (mm)")
    return width_mm
