"""Run simulated cohorts like those of Mockevičius et al. (2023) through the group analysis.

    python -m scripts.simulate_cohorts --out cohorts

The recordings take about 2.5 GB of temporary space.
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import rtgamma
from rtgamma.cli.output import Progress
from rtgamma.core.files.create import free_stem
from rtgamma.group.papers.published_igf import CONDITIONS
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from rtgamma.protocols.chirp.analysis import GEL_CHANNELS
from rtgamma.report import RESULT_SUFFIXES, write_result

STRENGTH_SPREAD = 0.3  # SD of the log of a response's size; the paper gives none


@dataclass(frozen=True)
class Population:
    """The IGFs are drawn from the paper's mean, SD and range, so those are no finding."""

    device: str
    n: int
    igf_hz: tuple[float, float]
    range_hz: tuple[float, float]


POPULATIONS = {
    "gel": Population(f"sim:gel64,channels={'+'.join(GEL_CHANNELS)}", 80, (37, 4), (30, 47)),
    "dry": Population("sim:dry3", 33, (41, 8), (31, 57)),
}


def draw_igfs(population: Population, n: int, rng: np.random.Generator) -> np.ndarray:
    drawn, (low, high) = rng.normal(*population.igf_hz, 10 * n + 10), population.range_hz
    return drawn[(drawn >= low) & (drawn <= high)][:n].round(1)


def run_cohort(name: str, args: argparse.Namespace) -> tuple[rtgamma.Result, np.ndarray]:
    """The group's result, and the planted IGFs in the order of its recordings."""
    population = POPULATIONS[name]
    rng = np.random.default_rng([args.seed, population.n])
    igfs = draw_igfs(population, args.participants or population.n, rng)
    devices = [
        f"{population.device},igf={igf},strength={rng.lognormal(0, STRENGTH_SPREAD):.2f},"
        f"seed={rng.integers(1 << 31)}"
        for igf in igfs
    ]
    protocol = load_protocol("chirp", changes={"trials": args.trials})
    with tempfile.TemporaryDirectory() as folder:
        Parallel(args.jobs or -1)(
            delayed(simulate)(protocol, device, Path(folder, f"{n}.xdf"), subject=f"{name}{n}")
            for n, device in enumerate(devices)
        )
        return rtgamma.analyze_group(folder, jobs=args.jobs, progress=Progress(name)), igfs


def show(name: str, result: rtgamma.Result, planted: np.ndarray) -> None:
    print(f"\n{name}, simulated: {' '.join(result['sentences'])}")
    errors = np.array([row["igf_hz"] for row in result["recordings"]], float) - planted
    print(
        f"Planted {planted.mean():.1f} ± {planted.std(ddof=1):.1f} Hz; median error "
        f"{np.nanmedian(abs(errors)):.2f} Hz, largest {np.nanmax(abs(errors)):.1f} Hz."
    )
    print("All participants, as in the paper: IGF, reliability, singular/high/medium/low/none")
    everyone = result["igf"].get("published_in_everyone") or result["igf"]["published"]
    for condition, found in everyone.items():
        hz, reliability = found["hz"], found["reliability"]
        print(
            f"{CONDITIONS[condition]:29} {hz['mean']:.0f} ± {hz['sd']:.0f}   "
            f"{reliability['mean']:.2f} ± {reliability['sd']:.2f}   "
            + "/".join(map(str, found["classes"].values()))
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, help="write each cohort's report here")
    parser.add_argument("--participants", type=int, help="in each cohort; default: as the paper")
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for name in POPULATIONS:
        result, planted = run_cohort(name, args)
        show(name, result, planted)
        if args.out:
            write_result(result, args.out, free_stem(args.out, name, RESULT_SUFFIXES))


if __name__ == "__main__":
    main()
