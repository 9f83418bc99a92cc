"""rtgamma stimulus: one trial of a protocol, or one block of sound, as a .wav or .png file."""

import argparse
import io
import wave
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from rtgamma.cli.output import emit, say
from rtgamma.core.errors import InputError
from rtgamma.core.files.create import write_new
from rtgamma.core.rig import Rig, load_rig
from rtgamma.live.stages import screen_geometry, sound_level, sync_pulse
from rtgamma.protocols.catalog import Protocol, load_protocol, parse_changes
from stimuli.pictures import Flash, Picture
from stimuli.raster import Canvas, draw
from stimuli.schedule import Trial
from stimuli.sound_stage import render_channels
from stimuli.sounds import Sound

RATES = (8000, 192_000)
SIDES = (64, 8192)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("protocol", metavar="PROTOCOL", help="a name, or a .toml or .py file")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=".wav or .png")
    parser.add_argument("--condition", metavar="NAME", help="default: the commonest")
    parser.add_argument("--preset", metavar="NAME", help="a named group of settings")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change one setting"
    )
    parser.add_argument("--rig", type=Path, metavar="FILE", help="gives the level or the screen")
    parser.add_argument(
        "--samplerate", type=int, metavar="HZ", help="of a .wav; default: the rig's, or 48000"
    )
    parser.add_argument(
        "--pixels", default="1920x1080", metavar="WxH", help="of a .png; default: %(default)s"
    )


def run(args: argparse.Namespace) -> int:
    protocol = load_protocol(args.protocol, preset=args.preset, changes=parse_changes(args.set))
    rig = load_rig(args.rig)
    protocol.check_playable()
    trial, *following = _chosen_trials(protocol, args.condition)
    stimulus = trial.stimulus
    suffix = ".wav" if isinstance(stimulus, Sound) else ".png"
    if args.out.suffix.lower() != suffix:
        raise InputError(f"--out {args.out}: a trial of {protocol.name} is written as {suffix}.")
    if isinstance(stimulus, Sound):
        sounds = [stimulus, *(t.stimulus for t in following if isinstance(t.stimulus, Sound))]
        content, facts, text = _as_wav(sounds, protocol, rig, args.samplerate)
    else:
        content, facts, text = _as_png(stimulus, rig, args.pixels)
    write_new(args.out, content)
    for warning in facts["warnings"]:
        say(warning)
    values = {"file": str(args.out), "protocol": protocol.name, "condition": trial.name, **facts}
    emit(args, values, f"{args.out}: {protocol.name}, condition {trial.name}, {text}")
    return 0


def _chosen_trials(protocol: Protocol, condition: str | None) -> list[Trial]:
    """A condition's first trial, and those that follow it without a gap: a block of sound."""
    trials = [step for step in protocol.steps(0) if isinstance(step, Trial)]
    counts = Counter(trial.name for trial in trials)
    if condition is None and protocol.name == "entrain":
        condition = min(trials, key=lambda trial: trial.code).name  # and not a control rate
    elif condition is None:
        # Ties go by name, so that the choice does not hang on the shuffle.
        condition = max(sorted(counts), key=counts.__getitem__)
    if condition not in counts:
        raise InputError(
            f"--condition {condition}: {protocol.name} has only {', '.join(sorted(counts))}."
        )
    chosen: list[Trial] = []
    for trial in trials:
        if chosen and (chosen[-1].gap_s or trial.name != condition):
            break
        if trial.name == condition:
            chosen.append(trial)
    return chosen


def _as_wav(
    sounds: list[Sound], protocol: Protocol, rig: Rig, samplerate: int | None
) -> tuple[bytes, dict[str, Any], str]:
    """The channels that a run would send to the card, as 16-bit PCM."""
    rate = (rig.sound.samplerate or 48000) if samplerate is None else samplerate
    if not RATES[0] <= rate <= RATES[1]:
        raise InputError(f"--samplerate {rate}: give one from {RATES[0]} to {RATES[1]}.")
    level_dbfs, db_spl = sound_level(protocol.settings, rig.sound)
    sync = sync_pulse(rig.sound, level_dbfs, None)
    n_channels = sync.channel if sync else 2
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setnchannels(n_channels)
        file.setsampwidth(2)
        file.setframerate(rate)
        for sound in sounds:
            samples = render_channels(sound, rate, level_dbfs, n_channels, sync)
            file.writeframes(np.round(samples * 32767).astype(np.int16).tobytes())
        duration_s = file.getnframes() / rate
    facts: dict[str, Any] = {
        "samplerate": rate,
        "duration_s": duration_s,
        "level_dbfs": level_dbfs,
        "db_spl": db_spl,
        "warnings": [],
    }
    return content.getvalue(), facts, f"{duration_s:g} s at {rate} Hz, peak {level_dbfs:g} dBFS"


def _as_png(picture: Picture, rig: Rig, pixels: str) -> tuple[bytes, dict[str, Any], str]:
    """The whole screen, as a run would fill it."""
    from PIL import Image

    if isinstance(picture, Flash) and picture.strobe:
        raise InputError("A strobe's flash is a trigger, and has no picture. Flash the screen.")
    sides = [int(s) if s.isdecimal() and len(s) < 9 else 0 for s in pixels.lower().split("x")]
    if len(sides) != 2 or not all(SIDES[0] <= side <= SIDES[1] for side in sides):
        raise InputError(
            f"--pixels {pixels}: write it as 1920x1080, each side {SIDES[0]} to {SIDES[1]}."
        )
    width, height = sides
    width_cm, distance_cm, warnings = screen_geometry(rig.screen)
    canvas = Canvas(width, height, width / width_cm, distance_cm, rig.screen.gamma)
    content = io.BytesIO()
    Image.fromarray(draw(picture, canvas)).save(content, "png")
    per_degree = canvas.pixels(1.0)
    facts = {"pixels": sides, "pixels_per_degree": per_degree, "warnings": warnings}
    return content.getvalue(), facts, f"{width} × {height}, {per_degree:.1f} pixels a degree"
