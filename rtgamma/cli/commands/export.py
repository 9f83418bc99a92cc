"""`rtgamma export`: add recordings to a BIDS-EEG data set."""

import argparse
from pathlib import Path

from rtgamma.cli.file_options import add_file_options, file_options
from rtgamma.cli.options import add_rig_option, parse_events
from rtgamma.cli.output import emit, for_each_file, say
from rtgamma.core.rig import load_rig
from rtgamma.recording.export.bids import export_bids, why_left_out
from rtgamma.recording.read import read_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument(
        "--bids", type=Path, required=True, metavar="DIR", help="a new or existing data set"
    )
    parser.add_argument("--subject", metavar="ID", help="default: the recording's, or its name")
    parser.add_argument("--session", help='default: the recording\'s, if any; "" for none')
    parser.add_argument("--task", help="default: the recording's protocol")
    parser.add_argument(
        "--event", action="append", default=[], metavar="CODE=NAME", help="name a marker"
    )
    add_rig_option(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    rig = load_rig(args.rig) if args.rig else None
    events = parse_events(args.event)

    def export(path: Path) -> None:
        recording = read_recording(path, **file_options(args))
        simulated = recording.info.simulated
        if why := why_left_out(recording):
            none = {"recording": str(path), "path": None, "n_events": 0, "simulated": simulated}
            emit(args, {**none, "warnings": [], "left_out": why}, f"Left out {path}: {why}.")
            return
        done = export_bids(
            recording,
            args.bids,
            subject=args.subject,
            session=args.session,
            task=args.task,
            events=events,
            rig=rig,
        )
        for warning in done.warnings:
            say(f"{path.name}: {warning}")
        values = {
            "recording": str(path),
            "path": str(done.path),
            "n_events": done.n_events,
            "simulated": simulated,
            "warnings": done.warnings,
        }
        origin = "simulated, " if simulated else ""
        emit(args, values, f"Wrote {done.path} ({origin}{done.n_events} events).")

    return for_each_file(args, args.files, export)
