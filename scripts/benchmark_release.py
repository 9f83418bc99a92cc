"""Speed of this tree beside an earlier commit's, with the two taking turns in one run.

python -m scripts.benchmark_release [COMMIT] [--rounds N]

Both analyse the same simulated chirp run, of 200 trials × 64 channels × 1024 Hz. The earlier
commit records it, since only this tree is sure to read the other's files. Run it on an idle
machine. CPU time includes worker processes, and is not measured on Windows.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from joblib import cpu_count

RELEASE = "f482255"
THIS_TREE = Path(__file__).parents[1]
N_FILES = 6
UPDATE = """
import numpy
from scripts.benchmark_igf import update_seconds
print(*numpy.percentile(update_seconds(), [50, 99]))
"""

Seconds = dict[str, float]


def output_of(command: list[str | Path], tree: Path) -> bytes:
    environment = os.environ | {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled
    done = subprocess.run(command, cwd=tree, env=environment, capture_output=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed in {tree}:\n{done.stderr.decode()}")
    return done.stdout


def unpack(commit: str, folder: Path) -> Path:
    archive = output_of(["git", "archive", "--format=zip", commit], THIS_TREE)
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def command_seconds(arguments: list[str | Path], tree: Path) -> Seconds:
    """From the start of the process to its exit."""

    def now() -> Seconds:
        used = os.times()
        return {"wall": time.perf_counter(), "CPU": used.children_user + used.children_system}

    start = now()
    output_of([sys.executable, "-m", "rtgamma", *arguments], tree)
    return {clock: end - start[clock] for clock, end in now().items() if end > start[clock]}


def update_seconds(tree: Path) -> Seconds:
    median, p99 = map(float, output_of([sys.executable, "-c", UPDATE], tree).split())
    return {"CPU, median": median, "CPU, p99": p99}


def compare(label: str, measure: Callable[[Path], Seconds], earlier: Path, n_rounds: int) -> None:
    """Print the medians over rounds, and the range of the rounds' own ratios."""
    rounds = []
    for number in range(n_rounds):
        order = (THIS_TREE, earlier) if number % 2 else (earlier, THIS_TREE)
        rounds.append({tree: measure(tree) for tree in order})
    for clock in rounds[0][earlier]:
        then, now = ([taken[tree][clock] for taken in rounds] for tree in (earlier, THIS_TREE))
        ratios = [before / after for before, after in zip(then, now, strict=True)]
        print(
            f"{f'{label} ({clock})':<38}{statistics.median(then):9.4f} s"
            f"{statistics.median(now):9.4f} s{statistics.median(ratios):8.2f}×"
            f"  {min(ratios):.2f}–{max(ratios):.2f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare this tree's speed with a commit's.")
    parser.add_argument("commit", nargs="?", default=RELEASE, help="default: the release")
    parser.add_argument("--rounds", type=int, choices=range(1, 100), default=5, metavar="N")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        earlier, run = unpack(args.commit, Path(folder, "tree")), Path(folder, "run.xdf")
        simulate = ["simulate", "chirp", "--device", "sim:gel64", "--trials", "200"]
        command_seconds([*simulate, "--out", run], earlier)
        for tree in (earlier, THIS_TREE):  # compiles the modules, and fills the disk's cache
            command_seconds(["analyze", run], tree)

        print(f"Simulated data; {cpu_count()} cores; rounds: {args.rounds}")
        print(f"{'':<38}{args.commit:>11}{'this tree':>11}{'faster':>9}  range")
        measures: dict[str, Callable[[Path], Seconds]] = {
            "analyze": partial(command_seconds, ["analyze", run]),
            "analyze --json": partial(command_seconds, ["analyze", run, "--json"]),
            f"analyze of {N_FILES} files": partial(command_seconds, ["analyze", *[run] * N_FILES]),
            "update after a trial": update_seconds,
        }
        for label, measure in measures.items():
            compare(label, measure, earlier, args.rounds)


if __name__ == "__main__":
    main()
