"""What is laid over real EEG for each paradigm. A new paradigm is one more entry of CASES."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# Seconds from the marker, the condition and a generator, to one trial's µV.
Signal = Callable[[np.ndarray, str, np.random.Generator], np.ndarray]


@dataclass(frozen=True)
class Case:
    shares: Mapping[str, float]  # of the trials, by condition: unequal on purpose
    interval_s: tuple[float, float]  # between onsets; under the paper's where 3 minutes need it
    response: Signal  # of the paper's size
    effects: Mapping[str, str]  # what the text of a result says when it finds each
    settings: Sequence[Mapping[str, Any]] = ({},)  # taken in turn; the first is for `response`
    extras: Sequence[str] = field(default=())
    train: tuple[int, float] = (1, 0.0)  # trials in a row, and the rest before them
    protocol: str = ""  # if it is not the case's name
    preset: str | None = None
    in_turn: bool = False  # each train has one condition, and the conditions take turns
    has_own_rhythm: bool = False  # real EEG holds what is sought, so a null run must lose it
    key_for: str | None = None  # the condition that is answered by a key
    lasts_s: float = 3.2  # of the response


def wave(times: np.ndarray, at_s: float, sd_s: float, uv: float) -> np.ndarray:
    return uv * np.exp(-(((times - at_s) / sd_s) ** 2) / 2)


def burst(
    times: np.ndarray, at_s: float, sd_s: float, uv: float, hz: float, cycle: float = 0.0
) -> np.ndarray:
    return wave(times, at_s, sd_s, uv) * np.cos(2 * np.pi * (hz * (times - at_s) + cycle))


def _oddball(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    tone = wave(times, 0.105, 0.02, -10) + wave(times, 0.175, 0.025, 5)
    tone += burst(times, 0.06, 0.025, 1.69 / 2, 38)
    return tone + wave(times, 0.35, 0.055, 15) * (name == "target")


def _kanizsa(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    late_uv = {"illusory": 5.0, "real": 4.0, "no_triangle": 1.5}[name]
    vep = wave(times, 0.113, 0.018, 12) + wave(times, 0.166, 0.021, -19)
    late = burst(times, rng.normal(0.28, 0.02), 0.035, late_uv, rng.normal(36, 2), rng.random())
    return vep + burst(times, 0.095, 0.025, 2.0, 39) + late


def _checkerboard(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    vep = wave(times, 0.07, 0.01, -3) + wave(times, 0.1, 0.014, 10) + wave(times, 0.142, 0.018, -6)
    return vep + burst(times, 0.25, 0.1, 3.0, rng.normal(42, 3), rng.random())


def _flash(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    vep = wave(times, 0.11, 0.016, 10) + wave(times, 0.165, 0.02, -12)
    return vep + burst(times, 0.3, 0.08, 3.0, 40, rng.random())


def _assr(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    return 0.3 * np.sin(2 * np.pi * float(name) * times) * ((times > 0.05) & (times < 3.05))


def _chirp(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    clicks = np.r_[0, np.cumsum(1 / np.r_[60:29:-1, 31:61])]
    lags = (times - clicks[:, None] - 0.02).clip(0)
    return 0.4 * (np.exp(-lags / 0.03) * np.sin(2 * np.pi * 38 * lags)).sum(axis=0)


def _trains(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    following = 0.5 * np.sin(2 * np.pi * float(name) * times) * ((times > 0.04) & (times < 0.54))
    return following + wave(times, 0.1, 0.02, -4)


def _am_chirp(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    since = times - 0.04  # the rate rises by 50 Hz a second, and is followed best at 42 Hz
    return wave(since, 0.84, 0.25, 0.8) * np.cos(2 * np.pi * 25 * since**2)


def _entrain(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    uv, hz = {"40": (0.6, 40), "36": (0.2, 36), "44": (0.2, 44), "sham": (0, 0)}[name]
    return uv * np.sin(2 * np.pi * hz * times) * (times < 1)


def _rest(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    spindles = [burst(times, at_s, 0.4, 8, 10.5, rng.random()) for at_s in range(2, 12)]
    return np.sum(spindles, axis=0) * (name == "closed")


def _paired_clicks(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
    return wave(times, 0.055, 0.009, 6 if name == "first" else 2)


OWN_PARADIGM = "clicks.py"  # the example of docs/paradigms.md
REACTION_S = 0.4  # the median
_TONES = {"standard": 0.75, "target": 0.25}

CASES = {
    "oddball": Case(
        {"standard": 0.8, "target": 0.2},
        (1.1, 1.4),
        _oddball,
        {
            "N100": r"standard, .*N100 −",
            "P300": r"target, .*P300 \+",
            "28–46 Hz response": r"response in 0 to 150 ms: [\d.]+ µV",
            "G+": r"status is G\+",
        },
        extras=("tfca",),
    ),
    "kanizsa": Case(
        {"illusory": 0.4, "real": 0.25, "no_triangle": 0.35},
        (1.1, 1.4),
        _kanizsa,
        {
            "P1": r"illusory, .*P1 \+",
            "N1": r"illusory, .*N1 −",
            "early burst": r"illusory, .*early phase-locked burst at",
            "late burst": r"illusory, .*late induced burst at",
            "triangle effect": r"illusory larger",
        },
    ),
    "checkerboard": Case(
        {"reversal": 0.9, "onset": 0.1},
        (0.5, 0.5),
        _checkerboard,
        {"P100": r"reversal, .*P100 \+", "low gamma": r"reversal, .*low gamma 31–60 Hz \+"},
        extras=("sources",),
        train=(10, 7.0),
    ),
    "flash": Case(
        {"flash": 1.0},
        (2.0, 4.0),
        _flash,
        {
            "P110": r"P110 \+",
            "N165": r"N165 −",
            "40 Hz power": r"up at [^;]*\b(3[89]|4[0-2]|[1-3]\d–([4-9]\d|100))\b",
        },
        extras=("comparison",),
    ),
    "assr": Case(
        {},  # each rate of the settings
        (3.7, 4.0),
        _assr,
        {"40 Hz response": r"Response at 40"},
        [{"rates_hz": rates} for rates in ([40], [10], [12, 20], [45], [10, 45])],
    ),
    "chirp": Case({"chirp": 1.0}, (2.2, 2.5), _chirp, {"response": r"The response was found"}),
    "clinical": Case(
        {"40": 1.0},
        (1.05, 1.15),
        _trains,
        {"40 Hz response": r"Response at 40"},
        protocol="assr",
        preset="clinical",
    ),
    "three-rates": Case(
        {"20": 0.3, "30": 0.2, "40": 0.5},
        (1.05, 1.15),
        # Twice the size, as each rate has about a quarter of its 150 trials.
        lambda times, name, rng: 2 * _trains(times, name, rng),
        {f"{hz} Hz response": rf"channels respond at {hz}" for hz in (20, 30, 40)},
        protocol="assr",
        preset="three-rates",
    ),
    "amchirp": Case(
        {"amchirp": 1.0}, (2.8, 3.1), _am_chirp, {"low gamma": r"Response in low gamma"}
    ),
    "entrain": Case(
        dict.fromkeys(("40", "36", "sham", "44"), 0.25),
        (1.0, 1.0),
        _entrain,
        {"40 Hz response": r"follows 40 Hz", "over the sham": r"gives more than the sham"},
        [{"control_hz": 4, "sham_blocks": True, "block_s": 5}],
        train=(5, 1.7),
        in_turn=True,
    ),
    "custom": Case(
        _TONES, (1.3, 1.7), _oddball, {"N1": r"standard, .*N1 −", "P3": r"target, .*P3 \+"}
    ),
    "keys": Case(
        _TONES,
        (1.3, 1.7),
        _oddball,
        {"reaction time": r"target, \d+ of \d+ correct, median (3[5-9]|4[0-4])\d ms"},
        [{"keys": {"target": "space"}, "correct_only": True}],
        protocol="custom",
        key_for="target",
    ),
    "rest": Case(
        {"closed": 0.5, "open": 0.5},
        (13.0, 13.0),
        _rest,
        {"alpha peak": r"Alpha peak 10\.[2-8] Hz"},
        [{"block_s": 13}],
        in_turn=True,
        has_own_rhythm=True,
        lasts_s=13.0,
    ),
    "own": Case(
        {"first": 0.5, "second": 0.5},
        (0.6, 0.9),
        _paired_clicks,
        {"P50": r"first, .*P50 \+", "gating": r"second P50 is [1-6]?\d%"},
        protocol=OWN_PARADIGM,
        in_turn=True,
    ),
}
