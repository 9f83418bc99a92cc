"""Finding paradigms, and making protocols from names, presets, files and --set."""

from rtgamma.protocols.catalog.finding import paradigms
from rtgamma.protocols.catalog.loading import load_battery, load_protocol, parse_changes
from rtgamma.protocols.catalog.protocol import PROTOCOL_FORMAT_VERSION, Protocol
from rtgamma.protocols.catalog.recorded import can_open, changed_code_warnings, protocol_for

__all__ = [
    "PROTOCOL_FORMAT_VERSION",
    "Protocol",
    "can_open",
    "changed_code_warnings",
    "load_battery",
    "load_protocol",
    "paradigms",
    "parse_changes",
    "protocol_for",
]
