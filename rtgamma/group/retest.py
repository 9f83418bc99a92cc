"""Agreement between a participant's first and second session."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtgamma.core.errors import InputError, require
from rtgamma.group.summary import FEWEST, GroupSummary


def intraclass_correlation(values: np.ndarray) -> tuple[float, list[float]]:
    """ICC(A,1), absolute agreement, of (n_participants, n_sessions), and its 95% interval."""
    pingouin, pandas = require("pingouin", "papers"), require("pandas", "papers")
    person, session = np.indices(values.shape).reshape(2, -1)
    long = pandas.DataFrame({"person": person, "session": session, "value": values.ravel()})
    with np.errstate(all="ignore"):  # perfect agreement has no error variance
        table = pingouin.intraclass_corr(long, "person", "session", "value")
    # By position, since pingouin has renamed this row and the interval's column.
    return float(table["ICC"].iloc[1]), list(table.iloc[1, -1])


def add_retest(summary: GroupSummary, pairs: Mapping[str, Sequence[tuple[float, float]]]) -> None:
    """Agreement between the first and second session, for each measure."""
    records = {}
    for measure, both in pairs.items():
        values = np.array(both)
        if len(values) < FEWEST:
            summary.not_run(
                "A test–retest comparison", f"it takes {FEWEST} participants with two results"
            )
            continue
        change = values[:, 1] - values[:, 0]
        bias, reach = change.mean(), 1.96 * change.std(ddof=1)
        icc, interval = None, None
        try:
            icc, interval = intraclass_correlation(values) if np.ptp(values) else (None, None)
        except InputError as error:
            summary.not_run("The intraclass correlation", error)
        records[measure] = {
            "n": len(values),
            "icc": icc,
            "icc_ci": interval,
            "bias": bias,
            "limits": [bias - reach, bias + reach],
        }
    if not records:
        return
    summary.values["retest"] = records
    rows = [
        {"measure": measure, "n": r["n"], "bias": r["bias"]}
        | dict(zip(("low", "high"), r["limits"], strict=True))
        | {"icc": r["icc"] and "{:.2f} ({:.2f} to {:.2f})".format(r["icc"], *r["icc_ci"])}
        for measure, r in records.items()
    ]
    columns = {"measure": "Measure", "n": "n", "icc": "ICC (95% interval)"}
    columns |= {"bias": "Mean of second − first", "low": "Lower limit", "high": "Upper limit"}
    caption = "The limits are those of agreement. A treatment between the sessions lowers the ICC."
    summary.table("Test–retest agreement", columns, rows, caption)
    summary.methods.append(
        "Test–retest agreement is the two-way intraclass correlation for absolute agreement of "
        "single measures, with Bland and Altman's limits."
    )
