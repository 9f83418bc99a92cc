"""The runs of the check, all through `rtgamma.analyze` and `rtgamma.analyze_group`."""

import inspect
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import rtgamma
from rtgamma.protocols.catalog import load_protocol
from scripts.background_eeg import Background
from scripts.validate_claims import recordings
from scripts.validate_claims.paradigms import CASES, OWN_PARADIGM
from scripts.validate_claims.wording import claims

NUISANCES = ("nothing", "blinks", "sharp waves")
OPTIONS = ("default", "with", "picks", "reference", "clean")
_NULL_S = 150.0  # of each recording, which keeps the whole check to minutes
DESIGNS = ("groups", "sessions", "covariate")
_GROUP_S = 100.0  # of each long recording; a short one has a third of that
_PARADIGMS_PAGE = Path(__file__).parents[2] / "docs" / "paradigms.md"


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


def _write(
    path: Path, paradigm: str, background: Background, markers: recordings.Markers, seed: int
) -> Path:
    notes = recordings.key_presses(CASES[paradigm], markers, np.random.default_rng(seed))
    return recordings.write(path, background, markers + notes)


def _protocol(paradigm: str, folder: Path) -> Any:
    case = CASES[paradigm]
    if case.protocol == OWN_PARADIGM:
        code = _PARADIGMS_PAGE.read_text(encoding="utf-8").split("```python\n")[1].split("```")[0]
        (folder / OWN_PARADIGM).write_text(code, encoding="utf-8")
        return folder / OWN_PARADIGM
    return (
        load_protocol(case.protocol, preset=case.preset)
        if case.preset
        else case.protocol or paradigm
    )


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
    rng, case = np.random.default_rng(seed), CASES[paradigm]
    settings = case.settings[int(rng.integers(len(case.settings)))]
    background = replace(background, data=background.data[:, : round(_NULL_S * background.sfreq)])
    if case.has_own_rhythm:
        background = replace(background, data=recordings.without_rhythms(background, rng))
    markers, data = _markers(paradigm, settings, background, rng), background.data
    if nuisance == "blinks":
        data = recordings.with_blinks(background, rng)
    elif nuisance == "sharp waves":
        waves = recordings.sharp_waves(rng)
        data = recordings.planted(background, markers, waves, case.lasts_s, rng)
    result = rtgamma.analyze(
        _write(folder / "run_raw.fif", paradigm, replace(background, data=data), markers, seed),
        _protocol(paradigm, folder),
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
    if case.has_own_rhythm:
        background = replace(background, data=recordings.without_rhythms(background, rng))
    markers = _markers(paradigm, case.settings[0], background, rng)
    data = recordings.planted(background, markers, case.response, case.lasts_s, rng)
    path = _write(folder / "run_raw.fif", paradigm, replace(background, data=data), markers, seed)
    options: dict[str, Any] = {"settings": case.settings[0], "rig": _rig(folder, background)}
    result = rtgamma.analyze(path, _protocol(paradigm, folder), **options)
    text = "\n".join([result["headline"], *result["sentences"]])
    return {name: bool(re.search(pattern, text)) for name, pattern in case.effects.items()}


def false_group_claims(
    paradigm: str, people: Sequence[Background], seed: int, folder: Path, design: str = "groups"
) -> list[str]:
    """What a group's result claims, when its parts differ in their number of trials alone.

    Short recordings are those of the second group, of its second session, or of the older.
    """
    rng, settings = np.random.default_rng(seed), CASES[paradigm].settings[0]
    study = folder / f"{paradigm}{seed}"
    study.mkdir()
    rows = ["participant_id,group,age,session,file"]
    for number, index in enumerate(rng.permutation(len(people))):
        age, group = rng.uniform(20, 80), "AB"[number % 2]
        last = 1 - (age - 20) / 90 if design == "covariate" else 1 / 3 if group == "B" else 1
        shares = {"pre": 1.0, "post": last} if design == "sessions" else {"": last}
        stretches = _stretches(people[index], list(shares.values()), rng)
        for session, person in zip(shares, stretches, strict=True):
            markers, name = _markers(paradigm, settings, person, rng), f"{len(rows)}_raw.fif"
            _write(study / name, paradigm, person, markers, 1000 * seed + len(rows))
            rows.append(f"sub-{number},{group},{age:.0f},{session},{name}")
    (study / "participants.csv").write_text("\n".join(rows), encoding="utf-8")
    result = rtgamma.analyze_group(
        study,
        between=["group", "age"] if design == "covariate" else None,
        jobs=1,
        protocol=_protocol(paradigm, folder),
        settings=settings,
        rig=_rig(folder, people[0]),
    )
    shutil.rmtree(study)
    if "igf" not in result and not result.get("anova"):  # without IGFs there is nothing to test
        raise RuntimeError(f"{paradigm}, {design}: no ANOVA was run. {result['warnings']}")
    return claims(result.values)


def _stretches(
    person: Background, shares: Sequence[float], rng: np.random.Generator
) -> Iterator[Background]:
    """Pieces that do not overlap, in random order, each a share of the longest."""
    parts = np.array_split(person.data, len(shares), axis=1)
    for share, index in zip(shares, rng.permutation(len(shares)), strict=True):
        part = parts[index]
        n_times = round(share * min(_GROUP_S * person.sfreq, part.shape[1] - 1))
        start = rng.integers(part.shape[1] - n_times)
        yield replace(person, data=part[:, start : start + n_times])
