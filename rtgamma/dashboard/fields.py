"""The fields of a request from the page, checked."""

import math
from collections.abc import Mapping
from typing import Any

from rtgamma.core.errors import InputError

Request = Mapping[str, Any]
MAX_TEXT_LENGTH = 4000
MAX_COUNT = 1_000_000  # far more targets than any run has


def text(request: Request, key: str) -> str:
    if not (found := optional_text(request, key)):
        raise InputError(f"Give the {key}, in 1 to {MAX_TEXT_LENGTH} characters.")
    return found


def optional_text(request: Request, key: str) -> str:
    found = request.get(key) or ""
    if not isinstance(found, str) or len(found) > MAX_TEXT_LENGTH:
        raise InputError(f"Give the {key}, in up to {MAX_TEXT_LENGTH} characters.")
    return found.encode(errors="replace").decode().strip()  # JSON allows half of a surrogate pair


def texts(request: Request, key: str) -> dict[str, str]:
    """A table of texts by name, without the empty ones."""
    found = request.get(key) or {}
    if not isinstance(found, dict):
        raise InputError(f"Give the {key} as names with a text each.")
    cleaned = {text({"name": name}, "name"): optional_text(found, name) for name in found}
    return {name: value for name, value in cleaned.items() if value}


def flag(request: Request, key: str) -> bool:
    found = request.get(key, False)
    if not isinstance(found, bool):
        raise InputError(f"{key} must be true or false.")
    return found


def number(request: Request, key: str) -> float:
    found = request.get(key)
    if not isinstance(found, int | float) or abs(found) > MAX_COUNT or math.isnan(found):
        raise InputError(f"Give the {key} as a number.")
    return float(found)


def count(request: Request) -> int | None:
    found = request.get("number")
    if found is not None and not (type(found) is int and 0 <= found <= MAX_COUNT):
        raise InputError(f"The count must be a whole number from 0 to {MAX_COUNT}.")
    return found
