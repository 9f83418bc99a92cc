"""Validates the IGF estimate and the screening on responses planted in real EEG.

    python -m scripts.validate_igf ../shared

Prints the IGF's tables of docs/validation.md. Every run goes through the chirp paradigm's own
analysis, with a prior that was fitted without the person whose response is planted.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from rtgamma.analysis.igf.prior import RealShapes
from rtgamma.protocols.base import Context
from rtgamma.protocols.chirp.analysis import ChirpAnalysis
from rtgamma.protocols.chirp.paradigm import PARADIGM
from rtgamma.protocols.chirp.settings import ChirpSettings
from scripts.click_responses import ClickResponse, load_click_responses
from scripts.fit_click_prior import fit_prior
from scripts.planted_responses import MODELS, Response
from scripts.planted_runs import Background, load_backgrounds, planted_run

PUBLISHED = ChirpSettings()
SCREENINGS = {
    name: ChirpSettings(**PARADIGM.presets[name], draws=1) for name in ("screen", "sweep")
}
LOOKS = (50, 100, 200)
RATES_HZ = np.linspace(30, 60, 301)
N_FOLDS = 4
MOST_LATENCY_S = 0.3
# Over the EEG's noise: the published reliability at 200 trials is then near the paper's two means.
INVENTED_SIZES = (0.6, 0.95)
NULL_DEVICES = {"Dry": ("muse", "unicorn"), "Gel cap": ("cap",)}


@dataclass(frozen=True)
class Case:
    seed: int
    devices: tuple[str, ...] = ("muse",)  # whose montage is like that of the click responses
    real: int | None = None  # which click response
    invented_hz: float | None = None
    has_latency: bool = True


@dataclass(frozen=True)
class Look:
    igf: dict[str, Any]
    seconds: float
    true_hz: float
    shares: np.ndarray | None  # of the best response, at RATES_HZ

    def kept(self, hz: float | None) -> float:
        assert self.shares is not None
        return float(np.interp(hz or RATES_HZ.mean(), RATES_HZ, self.shares))

    def error(self, hz: float | None) -> float:
        return abs((hz or float(RATES_HZ.mean())) - self.true_hz)


@cache
def backgrounds(shared: Path) -> list[Background]:
    return load_backgrounds(shared)


@cache
def responses(shared: Path) -> list[ClickResponse]:
    return load_click_responses(shared / "click_responses")


def fold_of(shared: Path, response: ClickResponse) -> int:
    return sorted({each.person for each in responses(shared)}).index(response.person) % N_FOLDS


@cache
def prior_without(shared: Path, fold: int) -> RealShapes:
    return fit_prior([each for each in responses(shared) if fold_of(shared, each) != fold])


def invented(case: Case, size_uv: float) -> Callable[[np.ndarray], Response]:
    model = list(MODELS.values())[case.seed % len(MODELS)]
    delay_s = np.random.default_rng(case.seed).uniform(0.02, 0.05)

    @cache
    def to(clicks: tuple[float, ...]) -> Response:
        wave = model(np.array(clicks), case.invented_hz or 0, np.random.default_rng(case.seed))
        return lambda times: size_uv * wave(times - delay_s)

    return lambda clicks: to(tuple(clicks))


def play(shared: Path, settings: ChirpSettings, case: Case) -> dict[int | str, Look]:
    """By number of trials; a screening also has "stop". With nothing planted, it then goes on."""
    rng = np.random.default_rng(case.seed)
    people = [each for each in backgrounds(shared) if each.device in case.devices]
    background = people[rng.integers(len(people))]
    respond, prior, shares, true_hz = None, None, None, case.invented_hz or np.nan
    if case.real is not None:
        response = responses(shared)[case.real]
        respond = response.to_clicks(background.info.sfreq)
        prior = prior_without(shared, fold_of(shared, response))
        amplitudes = response.amplitude_uv(RATES_HZ)
        shares, true_hz = amplitudes / amplitudes.max(), RATES_HZ[amplitudes.argmax()]
    elif case.invented_hz:
        respond = invented(case, rng.choice(INVENTED_SIZES) * background.noise)

    picks = tuple(range(len(background.info.channels)))
    analysis = ChirpAnalysis(settings, Context(background.info, picks), prior)
    latency_s = rng.uniform(0, MOST_LATENCY_S) if case.has_latency else 0.0
    looks: dict[int | str, Look] = {}
    for n, seconds, summary in planted_run(
        background,
        settings,
        analysis,
        respond,
        latency_s,
        lambda n: settings.stop_early or n in LOOKS,
        rng,
    ):
        looks[n] = Look(summary.values["igf"], seconds, true_hz, shares)
        if settings.stop_early and (summary.finished or n == settings.trials):
            looks.setdefault("stop", looks[n])
            if respond is not None:
                break
    return looks


def percent(values: Sequence[Any] | np.ndarray) -> str:
    return f"{np.mean(values):.1%}" if len(values) else "–"


def accuracy(looks: Sequence[Look]) -> dict[str, str]:
    """Of the results that give an IGF."""
    found = [look for look in looks if look.igf["detected"]]
    ends = np.array([look.igf["ci_hz"] for look in found])
    true_hz = np.array([look.true_hz for look in found])
    return {
        "Given an IGF": percent([look.igf["outcome"] == "igf" for look in looks]),
        'Told "no response"': percent([look.igf["outcome"] == "no_response" for look in looks]),
        "The 95% interval holds the peak": percent(
            (ends[:, 0] <= true_hz) & (true_hz <= ends[:, 1])
        ),
        "Its median width (Hz)": f"{np.median(np.ptp(ends, axis=1)):.1f}",
        "Leakage suspected": percent([look.igf["leakage_suspected"] for look in looks]),
    }


def curve_accuracy(looks: Sequence[Look]) -> dict[str, str]:
    found = [look for look in looks if look.igf["detected"]]
    in_range = [
        look.kept(hz)
        for look in found
        for hz in np.linspace(min(look.igf["range_hz"]), max(look.igf["range_hz"]), 9)
    ]
    return {
        "Share of the best response kept, all runs": percent(
            [k.kept(k.igf["best_hz"]) for k in looks]
        ),
        "Share kept by those given an IGF": percent([k.kept(k.igf["hz"]) for k in found]),
        "Share that they were told to expect": percent([k.igf["expected_share"] for k in found]),
        "Rates in the stated range that give 90%": percent(np.array(in_range) >= 0.9),
    }


def print_table(title: str, columns: dict[str, dict[str, str]]) -> None:
    names = list(next(iter(columns.values())))
    rows = [[name, *(column.get(name, "–") for column in columns.values())] for name in names]
    lines = [["", *columns], ["---"] * (1 + len(columns)), *rows]
    print(f"\n{title}\n", *("| " + " | ".join(line) + " |" for line in lines), sep="\n", flush=True)


Player = Callable[[ChirpSettings, Sequence[Case]], list[dict[int | str, Look]]]


def real_responses(play_all: Player, cases: Sequence[Case]) -> None:
    runs = play_all(PUBLISHED, cases)
    # The published method cannot allow for a rig's latency, so it is given none.
    prompt = play_all(PUBLISHED, [replace(case, has_latency=False) for case in cases])
    columns = {}
    for n in LOOKS:
        looks = [run[n] for run in runs]
        published = [run[n].kept(run[n].igf["published"]["hz"]) for run in prompt]
        columns[f"{n} trials"] = curve_accuracy(looks) | accuracy(looks)
        columns[f"{n} trials"]["Share kept by the published method"] = percent(published)
    print_table(f"Real responses, the published protocol: {len(cases)} runs", columns)


def screenings(play_all: Player, cases: Sequence[Case]) -> None:
    columns, seconds = {}, {}
    for name, settings in SCREENINGS.items():
        looks = [run["stop"] for run in play_all(settings, cases)]
        seconds[name] = np.array([look.seconds for look in looks])
        columns[f"`{name}`"] = {
            "Median length (s)": f"{np.median(seconds[name]):.0f}",
            "Mean length (s)": f"{seconds[name].mean():.0f}",
            "Nine in ten end within (s)": f"{np.quantile(seconds[name], 0.9):.0f}",
            **curve_accuracy(looks),
            **accuracy(looks),
        }
    print_table(f"Real responses, screenings: {len(cases)} runs each", columns)
    logs = np.log(seconds["sweep"] / seconds["screen"])
    low, mean, high = np.exp(logs.mean() + np.array([-2, 0, 2]) * logs.std() / logs.size**0.5)
    print(f"\nRun for run, the closed loop is {mean:.2f} times faster ({low:.2f}–{high:.2f}).")


def invented_peaks(play_all: Player, n_runs: int) -> None:
    dry = NULL_DEVICES["Dry"]
    peaks = np.linspace(32, 58, n_runs).tolist()
    runs = play_all(PUBLISHED, [Case(n, dry, None, hz, False) for n, hz in enumerate(peaks)])
    columns = {}
    for low, high in ((32, 58), (45, 57)):
        for n in LOOKS[1:]:
            looks = [run[n] for run in runs if low <= run[n].true_hz <= high]
            errors = np.array(
                [[k.error(k.igf["best_hz"]), k.error(k.igf["published"]["hz"])] for k in looks]
            )
            ours, theirs = errors.mean(axis=0)
            ours_given, theirs_given = errors[[k.igf["detected"] for k in looks]].mean(axis=0)
            columns[f"{low}–{high} Hz, {n} trials"] = {
                "Mean error (Hz)": f"{ours:.2f}",
                "Error over the published method's": f"{ours / theirs:.2f}",
                "The same in runs given an IGF": f"{ours_given / theirs_given:.2f}",
                **accuracy(looks),
            }
    print_table(f"Invented narrow peaks: {n_runs} runs", columns)


def no_response(play_all: Player, n_runs: int) -> None:
    columns = {}
    for label, devices in NULL_DEVICES.items():
        for name, settings in {"screen": SCREENINGS["screen"], "chirp": PUBLISHED}.items():
            runs = play_all(settings, [Case(1_000_000 + n, devices) for n in range(n_runs)])
            ends = [run.get("stop") or run[settings.trials] for run in runs]
            ever = [any(look.igf["detected"] for look in run.values()) for run in runs]
            columns[f"{label}, `{name}`"] = {
                "Runs with an IGF at any look": str(sum(ever)),
                'Told "no response"': percent([e.igf["outcome"] == "no_response" for e in ends]),
                "Leakage suspected": percent([end.igf["leakage_suspected"] for end in ends]),
                "Median length (s)": f"{np.median([end.seconds for end in ends]):.0f}",
            }
    print_table(f"Nothing planted: {n_runs} runs each", columns)


def main() -> None:
    parts = ("real", "screening", "invented", "null")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="holds data, background_cap and click_responses")
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--repeats", type=int, default=4, help="runs of each real response")
    parser.add_argument("--runs", type=int, default=150, help="with invented peaks, and with none")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()

    def play_all(settings: ChirpSettings, cases: Sequence[Case]) -> list[dict[int | str, Look]]:
        seeded = (replace(case, seed=case.seed + 10_000_000 * args.seed) for case in cases)
        return Parallel(args.jobs)(map(delayed(partial(play, args.shared, settings)), seeded))

    n_real = len(responses(args.shared))
    real = [Case(n, real=n % n_real) for n in range(args.repeats * n_real)]
    studies: dict[str, Callable[[], None]] = {
        "real": partial(real_responses, play_all, real),
        "screening": partial(screenings, play_all, real),
        "invented": partial(invented_peaks, play_all, args.runs),
        "null": partial(no_response, play_all, args.runs),
    }
    for name in args.only or parts:
        studies[name]()


if __name__ == "__main__":
    # joblib's workers can find the cached functions only in a module that has a name.
    from scripts import validate_igf

    validate_igf.main()
