"""`rtgamma calibrate`: measure a rig's latency and jitter, or store its sound level."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from rtgamma.cli.file_options import add_file_options, file_options
from rtgamma.cli.options import add_device_options, chosen_device, positive_int
from rtgamma.cli.output import Progress, emit, say
from rtgamma.core.errors import InputError
from rtgamma.core.rig import Rig, load_rig, update_rig

if TYPE_CHECKING:
    from rtgamma.checks.calibration import Calibration

TRIALS = range(10, 1001)  # fewer say little of the jitter
DEFAULT_TRIALS = 40
_FLAGS = {"recording": "--from", "sound_input": "--input"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "With no options, clicks are timed by audio loopback. With --sensor, the whole path is "
        "timed by a sensor on the amplifier. --rig stores the result in that file."
    )
    parser.add_argument("--from", dest="recording", type=Path, metavar="FILE", help="a recording")
    parser.add_argument("--sensor", metavar="CHANNEL", help="label or 1-based number")
    parser.add_argument(
        "--event", action="append", metavar="CODE", help="a stimulus's marker in FILE; repeatable"
    )
    parser.add_argument(
        "--stimulus", choices=["sound", "screen"], help="what the sensor picks up; live: sound"
    )
    parser.add_argument("--input", dest="sound_input", metavar="NAME", help="for the loopback")
    parser.add_argument(
        "--trials", type=positive_int, metavar="N", help=f"live; default: {DEFAULT_TRIALS}"
    )
    add_device_options(parser)
    level = parser.add_argument_group("sound level").add_mutually_exclusive_group()
    level.add_argument(
        "--tone", action="store_const", const=True, help="play 1 kHz for a sound level meter"
    )
    level.add_argument("--db-spl", type=float, metavar="DB", help="store the meter's reading")
    add_file_options(parser)


def _refuse_unused(args: argparse.Namespace, doing: str, *used: str) -> None:
    names = ("recording", "sensor", "event", "stimulus", "sound_input", "trials", "device")
    for name in (*names, *(() if "recording" in used else file_options(args))):
        if name not in used and getattr(args, name) is not None:
            raise InputError(f"{_FLAGS.get(name, f'--{name}')} has no use in {doing}. Drop it.")


def _level(args: argparse.Namespace, rig: Rig) -> None:
    _refuse_unused(args, "measuring the sound level")
    level_dbfs = rig.sound.level_dbfs
    if args.tone:
        from rtgamma.live.sound_check import LEVEL_TONE, play_level_tone

        say(f"Playing {LEVEL_TONE.hz:g} Hz for {LEVEL_TONE.duration_s:g} s. Read the meter.")
        play_level_tone(rig)
        text = "Store the reading with --db-spl DB --rig FILE, and leave the volume as it is."
        emit(args, {"level_dbfs": level_dbfs}, text)
        return
    if args.rig is None:
        raise InputError("--db-spl needs --rig FILE to store the level in.")
    full_scale = round(args.db_spl - level_dbfs, 1)
    update_rig(args.rig, "sound", full_scale_db_spl=full_scale)
    emit(
        args,
        {"level_dbfs": level_dbfs, "full_scale_db_spl": full_scale, "rig": args.rig},
        f"{args.db_spl:g} dB SPL at {level_dbfs:g} dBFS is {full_scale:g} dB SPL at full scale. "
        f"Stored in {args.rig}.",
    )


def _from_file(args: argparse.Namespace) -> "Calibration":
    from rtgamma.checks.calibration import calibrate_recording
    from rtgamma.recording.read import read_recording

    _refuse_unused(args, "calibrating from a file", "recording", "sensor", "event", "stimulus")
    if args.sensor is None:
        raise InputError("--from needs --sensor CHANNEL; `rtgamma inspect` lists the channels.")
    recording = read_recording(args.recording, **file_options(args))
    return calibrate_recording(recording, args.sensor, args.event or [], args.stimulus)


def _live(args: argparse.Namespace, rig: Rig) -> "Calibration":
    from rtgamma.checks.calibration_live import calibrate_loopback, calibrate_sensor

    n_trials = args.trials or DEFAULT_TRIALS
    if n_trials not in TRIALS:
        raise InputError(f"--trials must be from {TRIALS[0]} to {TRIALS[-1]}, not {n_trials}.")
    progress, stimulus = Progress("Calibrating"), args.stimulus or "sound"
    try:
        if args.sensor is not None:
            _refuse_unused(args, "a live calibration", "sensor", "stimulus", "trials", "device")
            device = chosen_device(args, rig)
            return calibrate_sensor(rig, device, args.sensor, stimulus, n_trials, progress)
        if args.device or stimulus == "screen":
            raise InputError("Say with --sensor which of the amplifier's channels has the sensor.")
        _refuse_unused(args, "a loopback", "stimulus", "sound_input", "trials")
        return calibrate_loopback(rig, args.sound_input, n_trials, progress)
    finally:
        progress.close()


def _store(path: Path, result: "Calibration") -> None:
    if result.simulated:
        raise InputError("Simulated data say nothing about a rig, so nothing was stored.")
    if result.stimulus is None:
        raise InputError("To store the result, say what was timed: --stimulus sound or screen.")
    values = {"latency_ms": round(result.latency_ms, 2), "jitter_ms": round(result.jitter_ms, 2)}
    if result.latency_is_upper_bound:
        del values["latency_ms"]
    update_rig(path, result.stimulus, **values)
    say(f"Stored in [{result.stimulus}] of {path}.")


def run(args: argparse.Namespace) -> int:
    rig = load_rig(args.rig if args.rig and args.rig.exists() else None)
    if args.tone or args.db_spl is not None:
        _level(args, rig)
        return 0
    result = _from_file(args) if args.recording else _live(args, rig)
    # Printed first, so that a rig file that cannot be written loses no measurement.
    emit(args, result.to_dict(), result.text())
    for warning in result.warnings():
        say(f"Warning: {warning}")
    if args.rig:
        _store(args.rig, result)
    return 0
