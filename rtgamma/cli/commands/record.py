"""`rtgamma record`: EEG, trigger channels and other programs' markers, with no protocol."""

import argparse

from rtgamma.cli import options
from rtgamma.cli.dashboard_options import add_dashboard_options
from rtgamma.cli.file_options import add_trigger_mask_option

UNNAMED = "unnamed"  # a missing ID must not cost a recording


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--subject", default=UNNAMED, metavar="ID", help=f"the participant's ID; default: {UNNAMED}"
    )
    options.add_out_option(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_device_options(parser)
    add_recording_options(parser)
    options.add_session_option(parser)
    parser.add_argument(
        "--duration", type=float, metavar="S", help="stop after S seconds; default: at Ctrl-C"
    )
    parser.add_argument(
        "--markers", metavar="NAME", help="keep this LSL marker stream alone; default: every one"
    )
    add_trigger_mask_option(parser)
    add_dashboard_options(parser)


def run(args: argparse.Namespace) -> int:
    from rtgamma.cli.terminal_session import open_terminal_session
    from rtgamma.core.rig import load_rig
    from rtgamma.pipeline.plan import RunPlan
    from rtgamma.protocols.catalog import load_protocol

    rig = load_rig(args.rig)
    protocol = load_protocol("record", changes={"duration_s": args.duration})
    plan = RunPlan(protocol, args.subject, markers=args.markers, session=args.session)
    with open_terminal_session(args, options.chosen_device(args, rig), rig) as live:
        live.run(plan)
    return 0
