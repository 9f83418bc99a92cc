"""The `rtgamma` command. It imports only the chosen command, so that --help is instant."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from rtgamma._version import __version__
from rtgamma.cli.parser import SuggestingParser

COMMANDS = {
    "demo": "watch a simulated participant on the live dashboard",
    "console": "run participants from the browser page",
    "run": "run a protocol, record it and show the result live",
    "screen": "find the individual gamma frequency quickly",
    "monitor": "watch signal quality",
    "analyze": "analyse recordings",
    "inspect": "list a recording's contents and quality",
    "report": "write a recording's HTML report and tables",
    "export": "write recordings as BIDS-EEG",
    "group": "grand averages and statistics over participants",
    "calibrate": "measure a rig's latency and jitter",
    "doctor": "check a rig before the participant sits down",
    "devices": "list boards, streams, sound outputs and serial ports",
    "protocol": "write a protocol as a TOML file to edit, or check one",
    "stimulus": "write one trial as .wav or .png",
    "simulate": "make a simulated recording, faster than real time",
    "stream": "put a device on LSL, for another computer or program",
    "present": "present a protocol with LSL markers, without recording",
}


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = SuggestingParser(
        prog="rtgamma", description="Real-time EEG and stimulation for gamma-band research."
    )
    parser.add_argument("--version", action="version", version=f"rtgamma {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f"rtgamma.cli.commands.{name}")
            module.add_arguments(command)
            command.add_argument(
                "--json", action="store_true", help="one JSON object a line on stdout"
            )
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    # BLAS threads only fight over the cores at our array sizes, and steal them from the sound.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        args = build_parser(arguments[0] if arguments else None).parse_args(arguments)
        from rtgamma.cli.output import run_reporting_errors
        from rtgamma.live.lsl.config import configure_lsl

        configure_lsl(getattr(args, "lab_network", False))
        return run_reporting_errors(args)
    except ImportError:
        from rtgamma.checks.name_clash import name_clash

        if not (clash := name_clash()):
            raise
        print(f"rtgamma: {clash}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("rtgamma: interrupted", file=sys.stderr)
        return 130
