"""`rtgamma doctor`: check a rig before the participant sits down."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from rtgamma.cli.options import (
    add_device_options,
    add_out_option,
    add_settings_options,
    chosen_protocol,
)
from rtgamma.cli.output import emit, say
from rtgamma.core.errors import InputError
from rtgamma.core.files.create import write_new
from rtgamma.core.rig import load_rig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits with 1 if a check fails. A warning does not stop a run."
    add_device_options(parser)
    parser.add_argument("--protocol", help="also check what this protocol needs")
    add_settings_options(parser)
    add_out_option(parser)
    parser.add_argument(
        "--save",
        metavar="FILE",
        type=Path,
        help="write versions, the stream's description, stamps and counters as JSON, for a bug "
        "report; it holds no EEG and no names",
    )


def run(args: argparse.Namespace) -> int:
    from rtgamma.checks.doctor import Doctor

    rig = load_rig(args.rig)
    protocol = chosen_protocol(args, None) if args.protocol else None
    if args.save and args.save.exists():
        raise InputError(
            f"{args.save} exists, and rtgamma overwrites nothing. Choose another name."
        )
    doctor, results = Doctor(rig, args.device or rig.device, protocol, args.out), []
    for result in doctor.results():
        results.append(result)
        line = f"{result.status:<9}{result.check:<13}{result.detail}"
        if args.json:
            say(line)
        else:
            emit(args, {}, line)
    if args.save:
        write_new(args.save, json.dumps(doctor.bug_report(results)))
        say(f"Saved {args.save}.")
    failed = [result.check for result in results if result.status == "failed"]
    n_warnings = sum(result.status == "warning" for result in results)
    emit(
        args,
        {"ok": not failed, "checks": [asdict(result) for result in results]},
        f"\nNot ready: {', '.join(failed)}."
        if failed
        else f"\nNothing failed; {n_warnings} warning(s).",
    )
    return 1 if failed else 0
