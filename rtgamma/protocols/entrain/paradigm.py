"""Blocks of rhythmic sound at one rate, with control rates and sham blocks."""

from pathlib import PureWindowsPath

import numpy as np

from devices.sim.responses import Clicks
from rtgamma.protocols.base import Paradigm
from rtgamma.protocols.entrain.analysis import EntrainAnalysis
from rtgamma.protocols.entrain.settings import SHAM, EntrainSettings
from rtgamma.protocols.entrain.sounds import SHAM_INTERVALS, Segment, cycle_times
from stimuli.schedule import Trial
from stimuli.sounds import ear_clause, steady_click_times

_CODES = ("target", "below", "above", SHAM)  # a trigger box gets 1 to 4


def schedule(settings: EntrainSettings, rng: np.random.Generator) -> list[Trial]:
    """Rounds with one block of each condition, in a new order, so that drift favours none."""
    carrier = {"clicks": None, "tone": settings.carrier_hz, "file": settings.sound_file}
    conditions, trials = settings.conditions, []
    for n_rounds in range(settings.blocks):
        for condition in (conditions[index] for index in rng.permutation(len(conditions))):
            n, rest_s = condition.n_segments(settings.block_s), rng.uniform(*settings.rest_s)
            for index in range(n):
                # The blocks of a round play the same stretch of a file.
                start_s = n_rounds * settings.block_s + index * condition.segment_s
                sound = Segment(
                    cycle_times(condition, rng),
                    condition.segment_s,
                    carrier[settings.sound],
                    start_s if settings.sound_file else 0.0,
                    is_jittered=condition.role == SHAM,
                    ear=settings.ear,
                )
                gap_s, code = rest_s if index == n - 1 else 0.0, _CODES.index(condition.role) + 1
                trials.append(Trial(condition.marker, sound, gap_s, code))
    return trials[: settings.trials or None]


def simulated_response(settings: EntrainSettings, name: str) -> list[Clicks]:
    """A sham's times come from its note."""
    return [
        Clicks(() if name == SHAM else steady_click_times(each.hz, each.segment_s))
        for each in settings.conditions
        if each.marker == name
    ]


def methods(settings: EntrainSettings) -> str:
    sound = {
        "clicks": "1.5 ms noise bursts of alternating polarity",
        "tone": f"a fully amplitude-modulated {settings.carrier_hz:g} Hz tone",
        "file": f"the fully amplitude-modulated sound {PureWindowsPath(settings.sound_file).name}",
    }[settings.sound]
    origin = f" ({settings.rate_source})" if settings.rate_source else ""
    kinds = [f"at {settings.hz:g} Hz{origin}"]
    if settings.control_hz:
        kinds.append(f"at control rates {settings.control_hz:g} Hz below and above it")
    if settings.sham_blocks:
        low, high = SHAM_INTERVALS
        kinds.append(f"as a sham, at random intervals of {low:g}–{high:g} times its period")
    order = " of each condition, shuffled within rounds," if len(kinds) > 1 else ""
    return (
        f"The stimulus was {sound}, {', and '.join(kinds)}, in {settings.blocks} block(s) of "
        f"{settings.block_s:g} s{order} with rests of {settings.rest_s[0]:g}–"
        f"{settings.rest_s[1]:g} s{ear_clause(settings.ear)}."
    )


PARADIGM = Paradigm(
    name="entrain",
    title="Rhythmic sound at a given rate or the IGF, for research",
    modality="sound",
    settings=EntrainSettings,
    schedule=schedule,
    analysis=EntrainAnalysis,
    simulated_response=simulated_response,
    methods=methods,
    reference=lambda _: "mastoids",  # as in the screening whose IGF it tests
    presets={
        "igf": {"rate_hz": "igf"},
        "test-igf": {
            "rate_hz": "igf",
            "control_hz": 4,
            "sham_blocks": True,
            "blocks": 12,
            "block_s": 10,
            "rest_s": (1.5, 2.5),
        },
    },
)
