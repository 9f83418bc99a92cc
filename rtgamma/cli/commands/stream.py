import argparse
import contextlib
import math
import time
from typing import assert_never

from rtgamma.cli import options
from rtgamma.cli.output import emit, marked_simulated, say
from rtgamma.live.messages import DeviceChange, Reconnected, Reconnecting, ReplayEnded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_device_options(parser)
    parser.add_argument("--name", default="rtgamma-amplifier", help="of the LSL stream")
    parser.add_argument(
        "--markers", metavar="NAME", help="the stream that a simulated participant answers"
    )
    parser.add_argument(
        "--duration", type=float, metavar="S", help="stop after S seconds; default: at Ctrl-C"
    )


def _tell(change: DeviceChange) -> None:
    match change:
        case Reconnecting(reason):
            say(f"ALARM: reconnecting. {reason}", bell=True)
        case Reconnected():
            say("Reconnected.")
        case ReplayEnded():
            say("The replay has ended.")
        case _:
            assert_never(change)


def run(args: argparse.Namespace) -> int:
    from rtgamma.cli.terminal import Terminal
    from rtgamma.core.rig import load_rig
    from rtgamma.live.acquisition import Acquisition
    from rtgamma.live.lsl.own_streams import new_source_id

    rig, terminal = load_rig(args.rig), Terminal()
    source_id = new_source_id()
    acquisition = Acquisition(options.chosen_device(args, rig), rig, args.name, source_id, _tell)
    with contextlib.closing(acquisition):
        info = acquisition.info
        if args.markers:
            acquisition.listen(args.markers, None)
        values = {"name": args.name, "source_id": source_id, "sfreq": info.sfreq}
        emit(
            args,
            {**values, "channels": info.labels, "simulated": info.simulated},
            marked_simulated(
                f"{info.name} is on LSL as {args.name}. Ctrl-C stops.", info.simulated
            ),
        )
        acquisition.play()
        deadline = time.monotonic() + (math.inf if args.duration is None else args.duration)
        with terminal.catching_interrupts():
            while acquisition.playing and time.monotonic() < deadline:
                if terminal.interrupted.is_set():
                    break
                acquisition.step()
    return 0
