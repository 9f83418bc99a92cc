import argparse
from pathlib import Path

from rtgamma.cli.options import add_settings_options, chosen_protocol, positive_int
from rtgamma.cli.output import Progress, emit
from rtgamma.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("protocol", metavar="PROTOCOL", help="a name, or a .toml or .py file")
    parser.add_argument(
        "--device", default="sim:gel64", metavar="sim:...", help="default: sim:gel64"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE.xdf", help="the new recording"
    )
    parser.add_argument("--subject", default="simulated", metavar="ID", help="the ID to store")
    parser.add_argument(
        "--trials", type=positive_int, metavar="N", help="in place of the protocol's number"
    )
    parser.add_argument("--seed", type=int, help="of the schedule; default: the device's")
    add_settings_options(parser)


def run(args: argparse.Namespace) -> int:
    from rtgamma.pipeline.simulate import simulate

    if args.out.suffix.lower() != ".xdf":
        raise InputError(f"--out {args.out}: a recording is an XDF file. End its name with .xdf.")
    protocol = chosen_protocol(args, args.trials)
    n_trials = simulate(
        protocol,
        args.device,
        args.out,
        args.seed,
        subject=args.subject,
        progress=Progress("Simulating"),
    )
    values = {"recording": str(args.out), "protocol": protocol.name, "n_trials": n_trials}
    emit(args, {**values, "simulated": True}, f"SIMULATED: {n_trials} trials in {args.out}")
    return 0
