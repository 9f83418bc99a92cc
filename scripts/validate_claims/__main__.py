"""Count the claims made of real EEG with no stimulus, and the planted effects that are found.

    python -m scripts.validate_claims [--only null,planted,groups] [--against OTHER_CHECKOUT]
    python -m scripts.validate_claims --random-groups 30

It exits with 1 if a rate of false claims is above the stated level beyond chance.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import argparse
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.stats import binom

import scripts

STATED_LEVEL = 0.05  # for all the claims of one result
_BEYOND_CHANCE = 0.01
_N_IN_RELEASE = 6  # the first cases, which are all that 0.1.0 can analyse
_GROUP_SIZES = (8, 10, 12)
PARTS = ("null", "planted", "groups")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="folder with the backgrounds")
    parser.add_argument("--against", type=Path, help="check the rtgamma in this folder instead")
    parser.add_argument("--only", default=",".join(PARTS), help="which parts to run")
    parser.add_argument("--paradigms", help="by default all")
    parser.add_argument(
        "--random-groups",
        type=int,
        metavar="N",
        help="instead, draw N groups a paradigm: plain, with sessions and with a covariate in turn",
    )
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


def _show_rates(outcomes: dict[str, list[bool]]) -> bool:
    """Print each rate of false claims; return whether all keep to the level."""
    print(f"\n{'With no stimulus':28}{'results':>8}{'claim':>7}{'rate':>8}{'stated':>8}")
    keeps = True
    for name, each in outcomes.items():
        too_many = binom.sf(sum(each) - 1, len(each), STATED_LEVEL) < _BEYOND_CHANCE
        keeps &= not too_many
        rates = f"{sum(each) / len(each):8.1%}{STATED_LEVEL:8.0%}"
        print(f"{name:28}{len(each):8}{sum(each):7}{rates}{'  too many' * int(too_many)}")
    return keeps


def main() -> int:
    args = _arguments()
    if args.against:
        scripts.__path__ = list(scripts.__path__)  # the other checkout has scripts of its own
        sys.path.insert(0, str(args.against))
    # Imported only now, so that they get the rtgamma that was asked for.
    from scripts.background_eeg import DATA, backgrounds, cap_backgrounds
    from scripts.validate_claims import runs
    from scripts.validate_claims.paradigms import CASES

    caps = list(cap_backgrounds(args.data or DATA))
    everyone = [*caps, *backgrounds(args.data or DATA)]
    people = list({each.person: each for each in everyone}.values())
    muses = [each for each in people if each.device == "muse"]
    known = list(CASES)[: _N_IN_RELEASE if args.against else None]
    paradigms, parts = args.paradigms.split(",") if args.paradigms else known, args.only.split(",")
    if unknown := [each for each in paradigms if each not in CASES]:
        sys.exit(f"There is no case {unknown[0]}. Choose from: {', '.join(CASES)}.")
    parts = [] if args.random_groups else parts
    false: dict[str, list[bool]] = defaultdict(list)
    found: dict[str, list[bool]] = defaultdict(list)

    def note(claims: list[str], where: str, *rows: str) -> None:
        for row in rows:
            false[row].append(bool(claims))
        for claim in claims:
            print(f"{where}: {claim}", flush=True)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for turn, paradigm in enumerate(CASES):
            if paradigm not in paradigms:
                continue
            first = 1000 * (len(CASES) * args.seed + turn)
            for n, background in enumerate(everyone * ("null" in parts)):
                nuisance = runs.NUISANCES[(n + turn + args.seed) % len(runs.NUISANCES)]
                option = runs.OPTIONS[(n + turn + args.seed) % len(runs.OPTIONS)]
                claims = runs.false_claims(
                    paradigm, background, nuisance, option, first + n, folder
                )
                where = f"{paradigm}, {background.person}, {nuisance}, {option}"
                note(claims, where, "all", paradigm, f"planted: {nuisance}", f"option: {option}")
            for n, background in enumerate(people * ("planted" in parts)):
                effects = runs.found_effects(paradigm, background, first + n, folder)
                for effect, is_found in effects.items():
                    found[f"{paradigm}: {effect}"].append(is_found)
            for n, group in enumerate([caps, muses[:8], muses[-8:]] * ("groups" in parts)):
                claims = runs.false_group_claims(paradigm, group, first + n, folder)
                note(claims, f"{paradigm}, group of {group[0].device}", "groups")
            for n in range(args.random_groups or 0):
                design, rng = runs.DESIGNS[n % len(runs.DESIGNS)], np.random.default_rng(first + n)
                drawn = rng.permutation(len(muses))[: rng.choice(_GROUP_SIZES)]
                group = [muses[index] for index in drawn]
                claims = runs.false_group_claims(paradigm, group, first + n, folder, design)
                note(claims, f"{paradigm}, {design}, {n}", "groups", paradigm, f"design: {design}")

    if found:
        print(f"\n{'Planted':36}{'in':>5}{'found':>7}")
        found["all"] = [one for each in found.values() for one in each]
        for effect, each in found.items():
            print(f"{effect:36}{len(each):5}{sum(each):7}")
    rows = sorted(false, key=lambda row: (row in ("all", "groups"), row.partition(":")[1], row))
    return int(bool(false) and not _show_rates({row: false[row] for row in rows}))


if __name__ == "__main__":
    sys.exit(main())
