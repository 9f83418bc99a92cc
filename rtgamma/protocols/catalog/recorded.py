"""The protocol with which to analyse a recording, from the stored one and the user's choice."""

import os
from collections.abc import Mapping
from typing import Any

from rtgamma.protocols.catalog.loading import is_paradigm_file, load_protocol
from rtgamma.protocols.catalog.own import has_changed
from rtgamma.protocols.catalog.protocol import Protocol, known_paradigm


def protocol_for(stored: Any, asked: str | os.PathLike[str] | Protocol) -> Protocol:
    """What `asked` names. A paradigm alone, by name or file, keeps the settings stored for it."""
    if isinstance(asked, Protocol):
        return asked
    text = os.fspath(asked)
    name = stored.get("paradigm") if isinstance(stored, Mapping) else None
    if text == name:
        return Protocol.from_dict(stored)
    chosen = load_protocol(text)
    is_recorded = is_paradigm_file(text) and chosen.name == name
    return Protocol.from_dict(stored, chosen.paradigm) if is_recorded else chosen


def can_open(stored: Any) -> bool:
    """Whether the stored protocol's paradigm is at hand, which a lab's own may not be."""
    return isinstance(stored, Mapping) and known_paradigm(stored) is not None


def changed_code_warnings(stored: Any, protocol: Protocol) -> list[str]:
    if not isinstance(stored, Mapping) or stored.get("paradigm") != protocol.name:
        return []
    if not has_changed(protocol.paradigm, stored.get("paradigm_file")):
        return []
    return [
        f"{protocol.to_dict()['paradigm_file']['path']} has changed since the recording. Check "
        "that its analysis and methods still fit the stimuli that were presented."
    ]
