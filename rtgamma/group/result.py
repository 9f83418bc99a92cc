"""From a cohort to its result."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rtgamma._version import __version__
from rtgamma.core.result import RESULT_FORMAT_VERSION, Result, jsonable
from rtgamma.group.any_protocol import analyse_measures
from rtgamma.group.caveats import group_caveats, reference_of
from rtgamma.group.cohort import Cohort, session_name
from rtgamma.group.matching import at_equal_counts
from rtgamma.group.papers.checkerboard import analyse_perturbation
from rtgamma.group.papers.chirp import analyse_chirps, has_igf
from rtgamma.group.papers.flash import analyse_bands
from rtgamma.group.papers.kanizsa import analyse_figures
from rtgamma.group.papers.oddball import analyse_gamma
from rtgamma.group.participants import GAMMA_STATUS
from rtgamma.group.summary import GroupSummary
from rtgamma.group.table import participant_values
from rtgamma.pipeline.describe import SIMULATED

_OF_ONE_SESSION = {"igf", "manova", "quade", "mbfa", "ersp", GAMMA_STATUS}  # keys of the result


def summarise(cohort: Cohort) -> Result:
    cohort = at_equal_counts(cohort)
    first, n = cohort.members[0].first.values, len(cohort.members)
    size = "1 participant" if n == 1 else f"{n} participants"
    found = GroupSummary()
    if "igf" in first:
        headline = analyse_chirps(cohort, found)
    else:
        headline = f"Grand average of {size}"
        papers = (analyse_gamma, analyse_figures, analyse_bands, analyse_perturbation)
        for analyse in (analyse_measures, *papers):
            analyse(cohort, found)
    recordings = _add_recordings(cohort, found)
    sentences, panels = found.finish()
    simulated = [SIMULATED] if first["simulated"] else []
    opening = (
        f"Recordings of {size} ({first['protocol']}) were analysed with rtgamma {__version__}."
    )
    design = list(_design(cohort, found))
    values = {
        "format_version": RESULT_FORMAT_VERSION,
        "protocol": first["protocol"],
        "simulated": first["simulated"],
        "headline": headline,
        "caveats": list(group_caveats(cohort)),
        "sentences": design + sentences,
        "warnings": list(dict.fromkeys(simulated + cohort.warnings + found.warnings)),
        "departures": list(
            dict.fromkeys(text for m in cohort.members for text in m.first.values["departures"])
        ),
        "methods": " ".join(
            dict.fromkeys([*simulated, opening, *_preparation(cohort), *design, *found.methods])
        ),
        "n_participants": n,
        "between": cohort.factors,
        "covariates": cohort.covariates,
        "sessions": cohort.sessions,
        **found.values,
        **recordings,
        **participant_values(cohort),
    }
    return Result(jsonable(values), panels)


def _preparation(cohort: Cohort) -> Iterator[str]:
    entries = [entry for member in cohort.members for entry in member.sessions]
    if len(references := set(map(reference_of, entries))) == 1 and all(references):
        yield f"The reference was {references.pop()}."
    if n_joined := sum(len(entry.paths) > 1 for entry in entries):
        yield f"In {n_joined} session(s), the trials of several runs were analysed together."


def _design(cohort: Cohort, found: GroupSummary) -> Iterator[str]:
    if cohort.factors:
        groups = cohort.groups(cohort.members).items()
        if sizes := "; ".join(f"{name} (n = {len(own)})" for name, own in groups if name):
            yield f"Groups, by {' and '.join(cohort.factors)}: {sizes}."
    if cohort.covariates:
        yield f"Covariates: {', '.join(cohort.covariates)}."
    if cohort.sessions:
        yield f"Sessions, compared within participants: {', '.join(cohort.sessions)}."
        if _OF_ONE_SESSION & found.values.keys():
            first = session_name(cohort.members[0].first.session)
            yield f"The paper's own tests, and counts of outcomes, take only {first}."


def _add_recordings(cohort: Cohort, found: GroupSummary) -> dict[str, Any]:
    rows = []
    for member in cohort.everyone:
        for number, entry in enumerate(member.sessions, 1):
            values = entry.values
            row = {
                "participant": member.name,
                "group": cohort.group_of(member),
                "session": number,
                "session_label": entry.session,
                "recording": str(entry.path),
                "runs": list(map(str, entry.paths)),
                **{key: values[key] for key in ("n_trials", "n_rejected", "headline")},
                "warnings": [text for text in values["warnings"] if text != SIMULATED],
            }
            if "igf" in values:
                row["igf_hz"] = values["igf"]["hz"] if has_igf(entry) else None
            if values.get(GAMMA_STATUS):
                row[GAMMA_STATUS] = values[GAMMA_STATUS]["status"]
            rows.append(row)
    columns = {
        "participant": "Participant",
        "group": "Group",
        "session_label": "Session",
        "recording": "Recording",
        "n_trials": "Kept",
        "n_rejected": "Rejected",
        "headline": "Result",
        "igf_hz": "IGF (Hz)",
        GAMMA_STATUS: "Gamma status",
        "warnings": "Warnings",
    }
    shown = [
        row
        | {"recording": " + ".join(Path(run).name for run in row["runs"])}
        | {"warnings": " ".join(row["warnings"])}
        for row in rows
    ]
    used = {key: name for key, name in columns.items() if any(row.get(key) for row in shown)}
    caption = "Runs with + between them are of one session and alike in settings, and were joined."
    found.table("Recordings", used, shown, caption * any(row["runs"][1:] for row in rows))
    left_out = [{"recording": str(path), "why": why} for path, why in cohort.left_out.items()]
    found.table("Left out", {"recording": "File", "why": "Why"}, left_out)
    return {"recordings": rows, "left_out": left_out}
