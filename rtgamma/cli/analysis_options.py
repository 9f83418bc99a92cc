"""The options of the commands that analyse recordings."""

import argparse
from pathlib import Path
from typing import Any

from rtgamma.cli.file_options import add_file_options, file_options
from rtgamma.cli.options import (
    add_event_options,
    add_rig_option,
    add_settings_options,
    parse_events,
    positive_int,
)
from rtgamma.cli.output import Progress
from rtgamma.core.errors import InputError
from rtgamma.core.result import Result


def add_judging_options(parser: argparse.ArgumentParser) -> None:
    """The options that decide which trials are kept."""
    parser.add_argument(
        "--protocol", metavar="P", help="name, TOML or .py file; default: as recorded"
    )
    add_settings_options(parser)
    add_event_options(parser)
    parser.add_argument(
        "--max-trials", type=positive_int, metavar="N", help="use only the first N trials"
    )
    add_rig_option(parser)
    add_file_options(parser)


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    add_judging_options(parser)
    parser.add_argument(
        "--with",
        dest="extras",
        action="extend",
        type=lambda text: text.split(","),
        default=[],
        metavar="NAME",
        help="a further analysis: tfca (oddball), sources (checkerboard), comparison (flash)",
    )
    parser.add_argument(
        "--clean", action="store_true", help="remove eyes and heart by ICA; repair bad channels"
    )


def judging_options(args: argparse.Namespace) -> dict[str, Any]:
    from rtgamma.protocols.catalog import load_protocol, parse_changes

    if args.preset and not args.protocol:
        raise InputError("--preset needs --protocol, to say whose preset it is.")
    preset = load_protocol(args.protocol, preset=args.preset) if args.preset else None
    return {
        "protocol": preset or args.protocol,
        "settings": parse_changes(args.set),
        "events": parse_events(args.event),
        "picks": args.picks,
        "reference": args.reference,
        "max_trials": args.max_trials,
        "rig": args.rig,
    }


def analysis_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `rtgamma.analyze`."""
    further = {"extras": args.extras, "clean": args.clean}
    return judging_options(args) | further | file_options(args)


def analyze_file(args: argparse.Namespace, path: Path) -> Result:
    from rtgamma.pipeline.offline import analyze

    progress = Progress(f"Analysing {path.name}")
    try:
        return analyze(path, **analysis_options(args), progress=progress)
    finally:
        progress.close()
