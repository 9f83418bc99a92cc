"""Every participant's values, one a row, for other statistics programs."""

from collections.abc import Iterator

from rtgamma.group.cohort import Cohort
from rtgamma.group.entries import Entry
from rtgamma.group.measures import IGF
from rtgamma.group.papers.checkerboard import BAND_POWER
from rtgamma.group.participants import GAMMA_STATUS
from rtgamma.group.summary import Record
from rtgamma.group.trials import WHOLE_RUN, Cell


def participant_values(cohort: Cohort) -> Record:
    """The result's "participants" and "participant_values"."""
    people = cohort.everyone
    rows = [
        {"participant": member.name, "group": cohort.group_of(member)}
        | {"session": entry.session, "condition": cell[0], "channel": cell[1]}
        | {"measure": measure, "value": value, "n_trials": n_trials}
        for member in people
        for entry in sorted(member.sessions, key=lambda e: cohort.place_of(e.session))
        for measure, cell, value, n_trials in _values(entry)
        if value is not None
    ]
    columns = cohort.factors + cohort.covariates
    described = [
        {"participant": member.name} | dict.fromkeys(columns) | member.levels | member.numbers
        for member in people
    ]
    return {"participants": described, "participant_values": rows}


def _values(entry: Entry) -> Iterator[tuple[str, Cell, float | None, int]]:
    values, n_kept = entry.values, entry.values["n_trials"]
    for measure, cells in entry.measures.items():
        for cell, value in cells.items():
            yield measure, cell, value, entry.n_trials(measure, cell)
    for scalar, cells in entry.scalars.items():
        for cell, value in cells.items() if scalar.needs_equal_counts else ():
            yield f"{scalar.name} in all trials", cell, value, entry.counts[cell]
    for (kind, *rest), array in entry.arrays.items():
        if kind == "band_change":
            yield BAND_POWER, (rest[0], ""), float(array), n_kept
    if status := values.get(GAMMA_STATUS):
        yield "Gamma status (1 = G+)", WHOLE_RUN, {"G+": 1, "G-": 0}.get(status["status"]), n_kept
    if igf := values.get("igf"):
        yield "IGF found (1 = yes)", WHOLE_RUN, int(igf["outcome"] == "igf"), n_kept
        if igf["outcome"] == "igf":  # the published method names one for noise too
            yield IGF, WHOLE_RUN, igf["hz"], n_kept
            yield "Published IGF (Hz)", WHOLE_RUN, igf["published"]["hz"], n_kept
            yield "Published reliability", WHOLE_RUN, igf["published"]["reliability"], n_kept
