"""How often `entrain` is right and wrong: real click responses in real EEG, and none.

Each run is the preset test-igf, simulated and analysed as a user would. A recording of about two
minutes is looped as its background.
"""

import argparse
import tempfile
from collections import Counter
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from rtgamma.core.result import Result
from rtgamma.pipeline.offline import analyze
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from scripts.background_eeg import DATA, UNICORN_LABELS
from scripts.click_responses import STUDIES, ClickResponse, load_click_responses

BAND_HZ = np.arange(30, 60.01, 0.1).round(1)
CLEAR_SHARE = 0.75  # of the larger amplitude: a difference that a user would want found
ONE_BLOCK = {"blocks": 1, "block_s": 15, "control_hz": 0, "sham_blocks": False}
# With controls beside the mains, and rates in the alpha and beta bands.
NULL_DESIGNS: tuple[tuple[str, tuple[float, ...], dict[str, Any]], ...] = (
    ("No response", (40.0, 34.0, 46.5, 56.0, 20.0), {}),
    ("No response, one block of 15 s", (40.0, 10.0, 20.0), ONE_BLOCK),
)


def run(rate_hz: float, options: str, **changes: Any) -> Result:
    protocol = load_protocol("entrain", preset="test-igf", changes={"rate_hz": rate_hz, **changes})
    with tempfile.TemporaryDirectory() as folder:
        simulate(protocol, f"sim:dry3,{options}", path := Path(folder) / "run.xdf")
        return analyze(path)


def people(folder: Path) -> list[tuple[str, ClickResponse]]:
    """Each person once, as the simulator names the response: at the fastest clicks measured."""
    names = []
    for path in (folder / f"{study}_clicks.csv" for study in STUDIES):
        with path.open(encoding="utf-8") as file:
            names += [f"{path}:{column}" for column in file.readline().strip().split(",")[1:]]
    first: dict[str, tuple[str, ClickResponse]] = {}
    for name, response in zip(names, load_click_responses(folder), strict=True):
        first.setdefault(response.study + response.person, (name, response))
    return list(first.values())


def score(result: Result, response: ClickResponse, counts: Counter[str]) -> float | None:
    """Count the findings against the truth. Returns the target's measured over its true size."""
    conditions = result["conditions"]
    true = {k: response.amplitude_uv(np.array([each["hz"]]))[0] for k, each in conditions.items()}
    counts["runs"] += 1
    counts[f"verdict {result['verdict']}"] += 1
    if conditions["target"]["at_mains"]:
        counts["runs at mains"] += 1
        return None
    counts["responses found"] += conditions["target"]["detected"]
    counts["responses denied"] += result["headline"] == "No response"
    counts["above the sham"] += result["comparisons"]["sham"]["outcome"] == "larger"
    is_wrong = False
    for role in ("below", "above"):
        if (found := result["comparisons"][role])["difference_uv"] is None:
            continue
        target, other = true["target"], true[role]
        holds = {"larger": target > other, "smaller": target < other}
        is_wrong |= not (holds | {"no_smaller": target >= 0.9 * other}).get(found["outcome"], True)
        counts["comparisons"] += 1
        counts["intervals that cover"] += found["ci_uv"][0] <= target - other <= found["ci_uv"][1]
        if min(target, other) < CLEAR_SHARE * max(target, other):
            counts["clear differences"] += 1
            counts["clear differences found"] += holds.get(found["outcome"], False)
    counts["runs with a false finding"] += is_wrong
    return conditions["target"]["amplitude_uv"] / true["target"]


def show(title: str, counts: Counter[str]) -> None:
    print(title, *(f"  {name}: {int(n)}" for name, n in sorted(counts.items())), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--every", type=int, default=1, help="take only every so many runs")
    args = parser.parse_args()
    muse = [f"background={path}" for path in sorted((args.data / "background_muse").iterdir())]
    for title, rate_hz in (("At each person's best rate", None), ("At 40 Hz", 40.0)):
        counts: Counter[str] = Counter()
        ratios = []
        cases = enumerate(zip(people(args.data.parent / "click_responses"), cycle(muse)))
        for seed, ((name, response), background) in list(cases)[:: args.every]:
            hz = rate_hz or BAND_HZ[response.amplitude_uv(BAND_HZ).argmax()]
            result = run(hz, f"click_response={name},{background},seed={seed}")
            ratios.append(score(result, response, counts))
        show(title, counts)
        print(f"  measured over true amplitude: {np.median([r for r in ratios if r]):.2f}")

    others = [
        f"background={path},channels={'+'.join(UNICORN_LABELS)}"
        for path in sorted((args.data / "background_unicorn").iterdir())
    ]
    others += [f"background={path}" for path in sorted(args.data.parent.glob("*_cap/*.edf.gz"))]
    for title, rates_hz, changes in NULL_DESIGNS:
        counts = Counter()
        nulls = enumerate(zip(2 * muse + 4 * others, cycle(rates_hz)))
        for seed, (background, hz) in list(nulls)[:: args.every]:
            result = run(hz, f"igf=none,{background},seed={seed}", **changes)
            is_claimed = any(each["detected"] for each in result["conditions"].values())
            is_claimed |= any(c["outcome"] != "cannot_tell" for c in result["comparisons"].values())
            counts["runs"] += 1
            counts["runs with a false finding"] += is_claimed
            counts["responses denied"] += result["headline"] == "No response"
        show(title, counts)


if __name__ == "__main__":
    main()
