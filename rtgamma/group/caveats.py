"""What changes the meaning of a group's result: its members' caveats, and their differences."""

import re
from collections.abc import Iterator, Sequence

from rtgamma.group.cohort import Member, listed

_AS_RECORDED = "as recorded"


def group_caveats(members: Sequence[Member]) -> Iterator[str]:
    # Caveats that differ only in their numbers are of one kind.
    kinds: dict[str, dict[str, str]] = {}
    for member in members:
        for text in member.first.values.get("caveats", ()):
            kinds.setdefault(re.sub(r"\b\d+", "", text), {})[member.name] = text
    for texts in kinds.values():
        (name, text), are_same = next(iter(texts.items())), len(set(texts.values())) == 1
        who = f"{len(texts)} of {len(members)} ({listed(list(texts))})"
        who = "everyone" if len(texts) == len(members) else who
        yield f"In {who}{'' if are_same else f', as in {name}'}: {text}"
    references: dict[str, list[str]] = {}
    for member in members:
        if reference := reference_of(member):
            references.setdefault(reference.casefold(), []).append(member.name)
    if len(references) > 1:
        shown = {m.name: reference_of(m) for m in members}
        parts = "; ".join(f"{shown[names[0]]} in {listed(names)}" for names in references.values())
        yield f"The references differ ({parts}), and with them every amplitude. Use --reference."


def reference_of(member: Member) -> str | None:
    """What the analysed samples were referred to, if that is known."""
    values = member.first.values
    applied = values.get("reference", _AS_RECORDED)
    return values["device"].get("reference") if applied == _AS_RECORDED else applied
