"""Stacking the participants' maps and other arrays, and their grand averages."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from rtgamma.group.cohort import Cohort, Member, session_name
from rtgamma.group.names import listed, titled
from rtgamma.group.summary import GroupSummary

# An electrode that more lack is dropped, and otherwise those who lack it are.
_MOST_LACKING = 0.1
MAP_CAPTION = "The mean over participants, on one scale with the maps beside it. It is not a test."


@dataclass(frozen=True)
class Stack:
    members: list[Member]
    levels: list[list[str]]  # of each part of the keys, after the kind
    values: np.ndarray  # (n_members, *levels, ...)

    @property
    def hz(self) -> np.ndarray:
        """The rows of maps: those of the slowest device."""
        return np.array(min((member.first.values["map_hz"] for member in self.members), key=len))

    @property
    def times(self) -> np.ndarray:
        return np.array(self.members[0].first.values["map_times_s"])

    def apart(self, cohort: Cohort) -> dict[str, np.ndarray]:
        """Each group's values, under words for a title, such as "patient, pre, n = 6"."""
        names = [member.name for member in self.members]
        session = session_name(self.members[0].first.session) if cohort.sessions else ""
        return {
            titled(group, session, f"n = {len(own)}"): self.values[
                [names.index(m.name) for m in own]
            ]
            for group, own in cohort.shown_groups(self.members).items()
        }


def stack(
    summary: GroupSummary, cohort: Cohort, kind: str, what: str, by_site: bool = False
) -> Stack | None:
    """The arrays of one kind that most have, from those who have them all; the rest are named.

    With `by_site` the last part of a key is an electrode, of which there may be many.
    """
    keys = {m.name: {key[1:] for key in m.first.arrays if key[0] == kind} for m in cohort.members}
    members = [member for member in cohort.members if keys[member.name]]
    counts = Counter(key[1:] for m in members for key in m.first.arrays if key[0] == kind)
    usual = [key for key, n in counts.items() if 2 * n > len(members)]
    if not usual:
        return None
    levels = [list(dict.fromkeys(side)) for side in zip(*usual, strict=True)]
    if by_site:
        have = {
            site: min(counts[*rest, site] for rest in product(*levels[:-1])) for site in levels[-1]
        }
        enough = max(have.values()) - _MOST_LACKING * len(members)
        levels[-1] = [site for site, n in have.items() if n >= enough]
        if dropped := [site for site in have if site not in levels[-1]]:
            summary.warnings.append(f"Left out of {what}, as several lack them: {listed(dropped)}.")
    wanted = list(product(*levels))
    members = [member for member in members if keys[member.name].issuperset(wanted)]
    whole = {member.name for member in members}
    if lacking := [name for name in keys if name not in whole]:
        summary.warnings.append(f"Left out of {what}, for lack of trials: {listed(lacking)}.")
    if not members:
        return None
    arrays = _on_shared_rows([m.first.arrays[kind, *key] for m in members for key in wanted])
    return Stack(members, levels, arrays.reshape(-1, *map(len, levels), *arrays.shape[1:]))


def _on_shared_rows(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """A slow device's maps end at a lower frequency."""
    if np.ndim(arrays[0]) == 0:
        return np.array(arrays)
    n_rows = min(map(len, arrays))
    return np.array([array[:n_rows] for array in arrays])


def mean_where_most_have(values: np.ndarray) -> np.ndarray:
    """The mean over participants; NaN where half have none, as at the mains."""
    n = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(2 * n > len(values), n, np.nan)
