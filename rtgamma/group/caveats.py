"""What changes the meaning of a group's result: its members' caveats, and their differences."""

import re
from collections.abc import Iterator

from rtgamma.group.cohort import Cohort
from rtgamma.group.entries import Entry
from rtgamma.group.names import listed

_AS_RECORDED = "as recorded"


def group_caveats(cohort: Cohort) -> Iterator[str]:
    members = cohort.members
    used = [(m.name, e) for m in members for e in m.in_sessions(cohort.sessions) or [m.first]]
    # Caveats that differ only in their numbers are of one kind.
    kinds: dict[str, dict[str, str]] = {}
    for name, entry in used:
        for text in entry.values.get("caveats", ()):
            kinds.setdefault(re.sub(r"\b\d+", "", text), {})[name] = text
    for texts in kinds.values():
        (name, text), are_same = next(iter(texts.items())), len(set(texts.values())) == 1
        who = f"{len(texts)} of {len(members)} ({listed(list(texts))})"
        who = "everyone" if len(texts) == len(members) else who
        yield f"In {who}{'' if are_same else f', as in {name}'}: {text}"
    references: dict[str, tuple[str, dict[str, None]]] = {}
    for name, entry in used:
        if reference := reference_of(entry):
            references.setdefault(reference.casefold(), (reference, {}))[1][name] = None
    if len(references) > 1:
        parts = "; ".join(f"{shown} in {listed(list(who))}" for shown, who in references.values())
        yield f"The references differ ({parts}), and with them every amplitude. Use --reference."


def reference_of(entry: Entry) -> str | None:
    """What the analysed samples were referred to, if that is known."""
    values = entry.values
    applied = values.get("reference", _AS_RECORDED)
    return values["device"].get("reference") if applied == _AS_RECORDED else applied
