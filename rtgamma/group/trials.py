"""A recording's single trials, from which a group takes what no average can give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtgamma.analysis.mains import MainsTracker
from rtgamma.core.montage import canonical_label
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import KeptTrials

Cell = tuple[str, str]  # condition and site; "" where a measure has none
WHOLE_RUN: Cell = ("", "")


def site_name(label: str) -> str:
    """One name for a site, however each device spells it."""
    return canonical_label(label) or label


def rows_of(kept: KeptTrials[Any], labels: Sequence[str]) -> list[int]:
    picked = [kept.context.info.labels[row] for row in kept.spec.picks]
    return [picked.index(label) for label in labels]


def without_mains(kept: KeptTrials[Any], labels: Sequence[str]) -> Iterator[Epoch]:
    """Each kept trial on these channels, with `good` the usable ones."""
    rows = rows_of(kept, labels)
    mains = MainsTracker(kept.context.info.sfreq, kept.context.mains_hz)
    for epoch in kept.epochs:
        mains.observe(epoch.data)
        yield replace(epoch, data=mains.remove(epoch.data[rows]), good=epoch.usable[rows])


def trials_by_cell(kept: KeptTrials[Any], labels: Sequence[str]) -> dict[Cell, np.ndarray]:
    """(n_trials, n_times) µV of each condition at each of these channels."""
    cells: dict[Cell, list[np.ndarray]] = {}
    for epoch in without_mains(kept, labels):
        for row in np.flatnonzero(epoch.good).tolist():
            cells.setdefault((epoch.name, site_name(labels[row])), []).append(epoch.data[row])
    return {cell: np.array(trials) for cell, trials in cells.items()}
