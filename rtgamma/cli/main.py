"""The `rtgamma` command. It imports only the chosen command, so that --help is instant."""

import argparse
import contextlib
import importlib
import os
import sys
from collections.abc import Sequence

from rtgamma._version import __version__
from rtgamma.cli.parser import SuggestingParser
from rtgamma.cli.wildcards import expand_wildcards

COMMANDS = {
    "demo": "watch a simulated participant on the live dashboard",
    "console": "run participants from the browser page",
    "run": "run a protocol, record it and show the result live",
    "screen": "find the individual gamma frequency quickly",
    "monitor": "watch signal quality",
    "record": "record EEG and other programs' markers, with no protocol",
    "analyze": "analyse recordings",
    "inspect": "list a recording's contents and quality",
    "view": "browse a recording in MNE, with its rejections marked",
    "report": "write a recording's HTML report and tables",
    "export": "write recordings as BIDS-EEG",
    "group": "grand averages and statistics over participants",
    "calibrate": "measure a rig's latency and jitter",
    "doctor": "check a rig before the participant sits down",
    "devices": "list boards, streams, sound outputs and serial ports",
    "protocol": "write a protocol as a TOML file to edit, or check one",
    "stimulus": "write one trial, or one block of sound, as .wav or .png",
    "simulate": "make a simulated recording, faster than real time",
    "stream": "put a device on LSL, for another computer or program",
    "present": "present a protocol with LSL markers, without recording",
}
# These work for long while nobody touches the computer. A run keeps it awake by itself.
_KEPT_AWAKE = ("calibrate", "stream", "present")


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


def _set_encodings() -> None:
    """Write UTF-8 to files and pipes, where Windows would take its code page."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A legacy terminal has no µ or ±.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = build_parser(arguments[0] if arguments else None)
    args = parser.parse_args(arguments)
    try:
        expand_wildcards(args)
    except argparse.ArgumentError as error:
        parser.exit(2, f"rtgamma: {error}\n")
    return args


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    # BLAS threads only fight over the cores at our array sizes, and steal them from the sound.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    _set_encodings()
    try:
        args = _parse(arguments)
        from rtgamma.cli.output import run_reporting_errors
        from rtgamma.core.system.awake import kept_awake
        from rtgamma.live.lsl.config import configure_lsl

        def run() -> int:
            configure_lsl(getattr(args, "lab_network", False))
            with kept_awake() if args.command in _KEPT_AWAKE else contextlib.nullcontext():
                return args.run(args)

        return run_reporting_errors(run)
    except ImportError:
        from rtgamma.checks.name_clash import name_clash

        if not (clash := name_clash()):
            raise
        print(f"rtgamma: {clash}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("rtgamma: interrupted", file=sys.stderr)
        return 130
