"""The runs of the check, all through `rtgamma.analyze` and `rtgamma.analyze_group`."""

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import rtgamma
from scripts.background_eeg import Background
from scripts.validate_claims import recordings
from scripts.validate_claims.paradigms import CASES
from scripts.validate_claims.wording import claims

NUISANCES = ("nothing", "blinks", "sharp waves")
OPTIONS = ("default", "with", "picks", "reference", "clean")
_NULL_S = 150.0  # of each recording, which keeps the whole check to minutes
_GROUP_S = 100.0  # of each recording; the second group has a third of that


def _shares(paradigm: str, settings: Mapping[str, Any]) -> Mapping[str, float]:
    rates = settings.get("rates_hz", ())
    return CASES[paradigm].shares or {str(hz): 1 / len(rates) for hz in rates}


def _markers(
    paradigm: str, settings: Mapping[str, Any], background: Background, rng: np.random.Generator
) -> recordings.Markers:
    seconds = background.data.shape[1] / background.sfreq
    return recordings.lay_markers(CASES[paradigm], _shares(paradigm, settings), seconds, rng)


def _rig(folder: Path, background: Background) -> Path:
    path = folder / "rig.toml"
    timing = "[sound]\njitter_ms = 0.1\n[screen]\njitter_ms = 0.1\n"
    path.write_text(f'electrodes = "{background.electrodes}"\n{timing}', encoding="utf-8")
    return path


def _options(option: str, paradigm: str, background: Background) -> dict[str, Any]:
    options: dict[str, dict[str, Any]] = {
        "with": {"extras": CASES[paradigm].extras},
        "picks": {"picks": background.labels[-2:]},
        "reference": {"reference": "average"},
        "clean": {"clean": True},
    }
    known = inspect.signature(rtgamma.analyze).parameters  # 0.1.0 has no reference
    return {key: value for key, value in options.get(option, {}).items() if key in known}


def false_claims(
    paradigm: str, background: Background, nuisance: str, option: str, seed: int, folder: Path
) -> list[str]:
    """What the result of one recording without a stimulus claims."""
    rng, choices = np.random.default_rng(seed), CASES[paradigm].settings
    settings = choices[int(rng.integers(len(choices)))]
    background = replace(background, data=background.data[:, : round(_NULL_S * background.sfreq)])
    markers, data = _markers(paradigm, settings, background, rng), background.data
    if nuisance == "blinks":
        data = recordings.with_blinks(background, rng)
    elif nuisance == "sharp waves":
        data = recordings.planted(background, markers, recordings.sharp_waves(rng), rng)
    result = rtgamma.analyze(
        recordings.write(folder / "run_raw.fif", background, data, markers),
        paradigm,
        settings=settings,
        rig=_rig(folder, background),
        **_options(option, paradigm, background),
    )
    return claims(result.values, has_sharp_waves=nuisance == "sharp waves")


def found_effects(
    paradigm: str, background: Background, seed: int, folder: Path
) -> dict[str, bool]:
    """Whether the text reports each of the paper's effects, once they are planted."""
    rng, case = np.random.default_rng(seed), CASES[paradigm]
    markers = _markers(paradigm, case.settings[0], background, rng)
    data = recordings.planted(background, markers, case.response, rng)
    path = recordings.write(folder / "run_raw.fif", background, data, markers)
    result = rtgamma.analyze(
        path, paradigm, settings=case.settings[0], rig=_rig(folder, background)
    )
    text = "\n".join([result["headline"], *result["sentences"]])
    return {name: bool(re.search(pattern, text)) for name, pattern in case.effects.items()}


def false_group_claims(
    paradigm: str, people: Sequence[Background], seed: int, folder: Path
) -> list[str]:
    """What a group's result claims, when its two halves differ in their number of trials alone."""
    rng, settings = np.random.default_rng(seed), CASES[paradigm].settings[0]
    study = folder / f"{paradigm}{seed}"
    study.mkdir()
    rows = ["participant_id,group"]
    for number, index in enumerate(rng.permutation(len(people))):
        person = people[index]
        n_times = round(person.sfreq * _GROUP_S / (3 if number % 2 else 1))
        start = rng.integers(person.data.shape[1] - n_times)
        person = replace(person, data=person.data[:, start : start + n_times])
        markers = _markers(paradigm, settings, person, rng)
        recordings.write(study / f"sub-{number}_raw.fif", person, person.data, markers)
        rows.append(f"sub-{number},{'short' if number % 2 else 'long'}")
    (study / "participants.csv").write_text("\n".join(rows), encoding="utf-8")
    rig = _rig(folder, people[0])
    result = rtgamma.analyze_group(study, jobs=1, protocol=paradigm, settings=settings, rig=rig)
    return claims(result.values)
