"""Validates the IGF estimate and the screening on responses planted in real EEG.

Prints the tables of docs/igf.md. Every run goes through the chirp paradigm's own analysis.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from devices.source import SourceInfo
from rtgamma.protocols.base import Analysis, Context
from rtgamma.protocols.chirp.paradigm import PARADIGM, ChirpSettings
from scripts.planted_responses import MODELS
from scripts.planted_runs import DEVELOPMENT, Background, load_backgrounds, planted_run

# Response sizes at which the published reliability at 200 trials is near the paper's two means.
SIZES = {"0.75": 0.6, "0.89": 0.95}
LOOKS = (50, 100, 200)
PUBLISHED = ChirpSettings()
SCREEN = ChirpSettings(**PARADIGM.presets["screen"], draws=1)  # its published IGF is not used
SCREEN_TRIAL_S = SCREEN.sound.duration_s + float(np.mean(SCREEN.gap_s))


@dataclass(frozen=True)
class Case:
    person: int
    seed: int
    model: str | None = None  # None: nothing is planted
    strength: str = "0.89"
    igf: float = np.nan
    latency_s: float = 0.0


@dataclass
class Run:
    case: Case
    looks: dict[int, dict[str, Any]] = field(default_factory=dict)  # `igf` values by trial
    stopped_at: int | None = None


@cache
def backgrounds(folder: Path, development: bool) -> list[Background]:
    return [one for one in load_backgrounds(folder) if (one.person in DEVELOPMENT) == development]


@cache
def fresh_analysis(info: SourceInfo, settings: ChirpSettings) -> Analysis:
    return PARADIGM.analysis(settings, Context(info, picks=tuple(range(len(info.channels)))))


def play(data: tuple[Path, bool], case: Case, settings: ChirpSettings, to_the_end: bool) -> Run:
    """A screening is looked at after every trial. With `to_the_end` it goes on past its stop."""
    background, rng, run = (
        backgrounds(*data)[case.person],
        np.random.default_rng(case.seed),
        Run(case),
    )
    analysis = deepcopy(fresh_analysis(background.info, settings))
    response = MODELS[case.model](settings.clicks_s, case.igf, rng) if case.model else None
    size = SIZES[case.strength]
    epochs = planted_run(background, settings, analysis.spec, response, size, case.latency_s, rng)
    for n, epoch in enumerate(epochs, 1):
        analysis.add(epoch)
        if settings.stop_early or n in LOOKS:
            summary = analysis.summary(final=False)
            run.looks[n] = summary.values["igf"]
            if run.stopped_at is None and (summary.finished or n == SCREEN.trials):
                run.stopped_at = n
            if settings.stop_early and run.stopped_at and not to_the_end:
                break
    return run


def planted_cases(n_people: int, n_runs: int) -> Iterator[Case]:
    for number, (strength, model) in enumerate(product(SIZES, MODELS)):
        igfs = np.random.default_rng(number).permutation(np.linspace(32, 58, n_runs))
        for run, igf in enumerate(igfs):
            yield Case(run % n_people, 10_000 * number + run, model, strength, float(igf))


def delayed_cases(cases: Sequence[Case]) -> list[Case]:
    latencies = np.random.default_rng(0).uniform(0, 0.3, len(cases))
    return [replace(case, latency_s=s) for case, s in zip(cases, latencies, strict=True)]


def null_cases(n_people: int, n_runs: int) -> list[Case]:
    return [Case(run % n_people, 1_000_000 + run) for run in range(n_runs)]


def mean(runs: Sequence[Run], n: int | None, score: Callable[[dict, Case], float]) -> float:
    """At trial `n`, or with None where each run stopped."""
    return float(np.mean([score(run.looks[n or run.stopped_at or 0], run.case) for run in runs]))


def error(igf: dict, case: Case) -> float:
    return abs((igf["best_hz"] or 45) - case.igf)  # mid-band if no trial was kept


def published_error(igf: dict, case: Case) -> float:
    return abs((igf["published"]["hz"] or 45) - case.igf)


def detected(igf: dict, _: Case) -> float:
    return igf["detected"]


def coverage(looks: Sequence[tuple[dict, Case]]) -> str:
    """Of the intervals that were reported."""
    hits = [igf["ci_hz"][0] <= c.igf <= igf["ci_hz"][1] for igf, c in looks if igf["detected"]]
    return f"{np.mean(hits):.0%}" if hits else "–"


def groups(runs: Sequence[Run]) -> Iterator[tuple[str, str, list[Run]]]:
    for strength, model in product(SIZES, [*MODELS, "all"]):
        same = [run for run in runs if run.case.strength == strength]
        yield strength, model, [run for run in same if model in ("all", run.case.model)]


def print_table(title: str, columns: str, rows: Sequence[Sequence[object]]) -> None:
    lines = [columns.split("; "), ["---"] * len(rows[0]), *rows]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n")
    print(flush=True)


def print_fixed(runs: Sequence[Run]) -> None:
    rows = [
        [
            strength,
            model,
            f"{mean(group, 200, lambda igf, _: igf['published']['reliability'] or 0):.2f}",
            " / ".join(f"{mean(group, n, detected):.0%}" for n in LOOKS),
            " / ".join(f"{mean(group, n, error):.2f}" for n in LOOKS),
            " / ".join(
                f"{mean(group, n, error) / mean(group, n, published_error):.2f}" for n in LOOKS
            ),
            coverage([(run.looks[n], run.case) for run in group for n in LOOKS]),
        ]
        for strength, model, group in groups(runs)
    ]
    print_table(
        "At 50 / 100 / 200 trials. Targets: ≥ 95% detected at 100 trials and strength 0.89; "
        "error ≤ 0.75 of the published method's; coverage ≥ 90%.",
        "Strength; Model; Published reliability; Detected; Mean error (Hz); "
        "Error over published; Coverage",
        rows,
    )


def minutes_to_reach(run: Run, error_hz: float) -> float:
    """Until a detected IGF is this near the truth and stays so to the stop; else infinite."""
    reached = np.inf
    for n, igf in run.looks.items():
        is_near = igf["detected"] and error(igf, run.case) <= error_hz
        reached = min(reached, n) if is_near else np.inf
    return reached * SCREEN_TRIAL_S / 60


def print_screenings(runs: Sequence[Run], fixed: Sequence[Run]) -> None:
    rows = []
    for (strength, model, group), (*_, same) in zip(groups(runs), groups(fixed), strict=True):
        to_beat = mean(same, 200, published_error)
        ends = [(run.looks[run.stopped_at or 0], run.case) for run in group]
        outcomes = [igf["outcome"] for igf, _ in ends]
        rows.append(
            [
                strength,
                model,
                f"{np.median([run.stopped_at or 0 for run in group]) * SCREEN_TRIAL_S / 60:.1f}",
                " / ".join(
                    f"{outcomes.count(name) / len(group):.0%}"
                    for name in ("igf", "inconclusive", "no_response")
                ),
                f"{mean(group, None, error):.2f}",
                f"{to_beat:.2f}",
                f"{np.median([minutes_to_reach(run, to_beat) for run in group]):.1f}",
                coverage(ends),
            ]
        )
    beyond_rig_ms = [
        igf["latency_ms"] - 1000 * run.case.latency_s
        for run in runs
        if (igf := run.looks[run.stopped_at or 0])["detected"]
    ]
    low, median, high = np.percentile(beyond_rig_ms, [5, 50, 95])
    print_table(
        "Screening, with a rig latency of 0–300 ms. Target: the published error in ≤ 3 min. "
        f"Latency less the rig's: median {median:.0f} ms, 90% in {low:.0f} to {high:.0f} ms.",
        "Strength; Model; Median stop (min); IGF / inconclusive / no response; "
        "Mean error at the stop (Hz); Published error at 200 trials (Hz); "
        "Median time to reach it (min); Coverage",
        rows,
    )


def print_nulls(runs: Sequence[Run]) -> None:
    ever = sum(any(igf["detected"] for igf in run.looks.values()) for run in runs)
    said_no = mean(runs, None, lambda igf, _: igf["outcome"] == "no_response")
    minutes = np.median([run.stopped_at or 0 for run in runs]) * SCREEN_TRIAL_S / 60
    print_table(
        "Nothing planted, with a look after each of 200 trials. Target: an IGF in ≤ 1%.",
        "Runs; An IGF at any look; Screening says no response; Median stop (min)",
        [
            [
                len(runs),
                f"{ever} ({ever / len(runs):.1%})",
                f"{said_no:.0%}",
                f"{minutes:.1f}",
            ]
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds background_muse etc.")
    parser.add_argument("--runs", type=int, default=33, help="for each model and strength")
    parser.add_argument("--null-runs", type=int, default=330)
    parser.add_argument("--development", action="store_true", help="the people it was developed on")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    if 0 < args.runs < 5:
        parser.error("--runs must be 0, or at least 5")
    data = (args.data, args.development)
    people = backgrounds(*data)
    if not people:
        parser.error(f"{args.data} holds no background recordings")
    print("Backgrounds:", ", ".join(one.person for one in people), flush=True)

    def play_all(cases: Sequence[Case], settings: ChirpSettings, to_the_end: bool) -> list[Run]:
        return Parallel(args.jobs)(delayed(play)(data, c, settings, to_the_end) for c in cases)

    if args.runs:
        # The published method cannot allow for a rig's latency, so it is compared without one.
        cases = list(planted_cases(len(people), args.runs))
        fixed = play_all(cases, PUBLISHED, to_the_end=True)
        print_fixed(fixed)
        print_screenings(play_all(delayed_cases(cases), SCREEN, to_the_end=False), fixed)
    if args.null_runs:
        nulls = null_cases(len(people), args.null_runs)
        print_nulls(play_all(nulls, replace(SCREEN, trials=200), to_the_end=True))


if __name__ == "__main__":
    # joblib's workers can find the cached functions only in a module that has a name.
    from scripts import validate_igf

    validate_igf.main()
