"""What IDs, session labels and file names say."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import PurePath

_MOST_LISTED = 12  # names in one sentence
_EDGE = r"(?<![a-z])(?:{})(?![a-z])"
_SESSION = re.compile(
    _EDGE.format(
        r"ses-(?P<bids>[a-z\d]+)|(?:session|ses|visit|day)[-_ ]?(?P<number>\d+)"
        r"|(?P<word>pre|post|before|after|baseline|follow-?up|retest)"
    ),
    re.IGNORECASE,
)
_RUN = re.compile(_EDGE.format(r"(?:run|block|part)[-_ ]?\d+"), re.IGNORECASE)


def folded(text: str) -> str:
    """Equal for texts that differ only in how they were typed."""
    return unicodedata.normalize("NFKC", text).casefold().strip().rstrip(".")


def id_key(name: str) -> str:
    """Equal for sub-007, 007 and the 7 that a spreadsheet makes of it; likewise for ses-01."""
    key = re.sub(r"^(sub-|ses-)?'?", "", folded(name))
    return key.lstrip("0") or key if key.isdecimal() else key


def natural(text: str) -> list[tuple[int, str]]:
    """Puts ses-2 before ses-10."""
    return [
        (len(part), part) if part.isdecimal() else (0, part)
        for part in re.split(r"(\d+)", text.casefold())
    ]


def listed(names: Sequence[str]) -> str:
    shown, n_more = ", ".join(names[:_MOST_LISTED]), len(names) - _MOST_LISTED
    return f"{shown} and {n_more} more" if n_more > 0 else shown


def titled(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def stem_of(path: PurePath) -> str:
    return path.name.partition(".")[0]


def session_in(path: PurePath, participant: str = "") -> str:
    """The session that a file's name or folders state, as in ses-2, day2 or post; or else ""."""
    for part in reversed(path.parts):
        if _SESSION.search(participant):  # such as pilot-day1, which is no session
            part = re.sub(re.escape(participant), "", part, flags=re.IGNORECASE)
        if found := _SESSION.search(part):
            return next(filter(None, found.groups()))
    return ""


def has_word(path: PurePath, word: str) -> bool:
    return bool(re.search(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", path.as_posix(), re.I))


def is_numbered_run(path: PurePath) -> bool:
    return bool(_RUN.search(path.name))


def person_in(path: PurePath) -> str:
    """A file's folder and name, less its session and run: P01 for post/P01_run2.edf.

    The same name in two other folders is two people.
    """
    stem = stem_of(path)
    parts = [_RUN.sub("", _SESSION.sub("", part)) for part in (*path.parent.parts, stem)]
    return "/".join(filter(None, (part.strip("-_ ") for part in parts))) or stem
