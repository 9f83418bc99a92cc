import argparse
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from rtgamma.cli import options
from rtgamma.cli.dashboard_options import add_dashboard_options
from rtgamma.core.errors import InputError

if TYPE_CHECKING:
    from rtgamma.protocols.catalog import Protocol

DEMO_S = 240.0
DEVICE = "sim:gel64"
# A usual responder takes minutes to show; this one takes about ten trials.
CHIRP_DEVICE = "sim:gel64,igf=38,strength=3"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--protocol", metavar="NAME", help="default: the quick IGF screening")
    parser.add_argument("--device", metavar="sim:...", help="the simulated participant")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a temporary folder")
    parser.add_argument(
        "--trials", type=options.positive_int, metavar="N", help="default: about four minutes"
    )
    parser.add_argument("--accept-flicker", action="store_true", help="allow 3 Hz or more")
    options.add_settings_options(parser)
    add_dashboard_options(parser)


def _shortened(protocol: "Protocol") -> "Protocol":
    from rtgamma.pipeline.plan import RunPlan

    protocol = protocol.changed(practice_trials=0)
    share = DEMO_S / RunPlan(protocol).duration_s()
    return protocol.changed(trials=max(1, round(min(1, share) * protocol.settings.trials)))


def run(args: argparse.Namespace) -> int:
    from rtgamma.cli.screening import screen
    from rtgamma.cli.terminal_session import open_terminal_session
    from rtgamma.core.rig import Rig
    from rtgamma.live.status import Question
    from rtgamma.pipeline.plan import RunPlan

    if args.device and not args.device.startswith("sim:"):
        raise InputError(f"The demo is simulated. For {args.device}, use `rtgamma run`.")
    is_screening = args.protocol is None
    if is_screening:
        args.protocol, args.preset = "chirp", args.preset or "screen"
    protocol = options.chosen_protocol(args, args.trials)
    if not is_screening and args.trials is None:
        protocol = _shortened(protocol)
    plan = RunPlan(protocol, "demo", accept_flicker=args.accept_flicker)
    args.out = args.out or Path(tempfile.mkdtemp(prefix="rtgamma-demo-"))
    device = args.device or (CHIRP_DEVICE if protocol.name == "chirp" else DEVICE)
    with open_terminal_session(args, device, Rig()) as live:
        if is_screening:
            screen(live, plan, confirm=False)
        else:
            live.run(plan)
        end = Question("The page stays up, with its report.", {"": "End the demo"})
        live.ask(end, "Enter ends the demo.")
    return 0
