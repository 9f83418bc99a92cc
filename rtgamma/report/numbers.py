"""Numbers as people read them, rounded to what they mean. JSON and CSV keep their precision."""

import itertools
import math
import re

import numpy as np

from rtgamma.analysis.stats.p_values import p_text
from rtgamma.core.panels import TablePanel

# The usual decimals of a unit, and the most that a small value gets to keep two digits. A peak's
# latency is not known to less than a millisecond, but a clock's jitter is.
DECIMALS = {
    "ms": (0, 2), "s": (1, 3), "Hz": (1, 2), "µV": (1, 3), "dB": (1, 2), "dBFS": (1, 1),
    "%": (0, 1), "mm": (0, 0), "cm": (1, 1), "°": (0, 1), "ppm": (0, 1),
}  # fmt: skip
DIGITS = 3  # significant ones, for a number without such a unit
_PLAIN = (1e-4, 1e9)  # beyond these, a number gets an exponent
_UNIT = re.compile(r"\(([^()]+)\)")
_P_VALUE = re.compile(r"(?<!\S)p(?![^\s,-])")
_IN_ANOTHERS_UNIT = re.compile(r"\b(mean|median|sd|sem|least|most|bias|limit|difference)s?\b", re.I)


def cell_text(value: object, label: str = "") -> str:
    """`value` under the heading `label`, whose unit rounds it; a dash for what is missing."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if _P_VALUE.search(label) and 0 <= value <= 1:
        text = p_text(value).removeprefix("p ").removeprefix("= ")
        return f"{value:.3g}" if text == "0.050" else text  # which hides the side that it is on
    magnitude = int(f"{value:.{DIGITS - 1}e}".partition("e")[2])
    if (unit := _unit(label)) and abs(value) < _PLAIN[1]:
        fewest, most = DECIMALS[unit]
        wanted = min(1 - magnitude, most)
    elif value and not _PLAIN[0] <= abs(value) < _PLAIN[1]:
        return f"{value:.{DIGITS}g}"
    else:
        fewest, wanted = 0, DIGITS - 1 - magnitude - (magnitude < -1)  # 0.096 beside 0.233
    # A value that came rounded gains no zeros, which would claim more than is known.
    decimals = next((n for n in range(fewest, wanted) if round(value, n) == value), wanted)
    return f"{value:z.{max(decimals, fewest)}f}"


def table_text(table: TablePanel) -> list[list[str]]:
    """The cells as text. A mean or an SD has the unit of its row's measure, or else the title's.

    So has every number, in a table whose title ends with a unit.
    """
    rows, is_one_unit = [], table.title.endswith(f"({_unit(table.title)})")
    borrowing = {
        x for x in table.columns if "(" not in x and (is_one_unit or _IN_ANOTHERS_UNIT.search(x))
    }
    for row in table.rows:
        measure = next((x for x in (*row, table.title) if isinstance(x, str) and _unit(x)), "")
        labels = (f"{x} ({_unit(measure)})" if x in borrowing else x for x in table.columns)
        rows.append(list(map(cell_text, row, itertools.chain(labels, itertools.repeat("")))))
    return rows


def _unit(label: str) -> str:
    return next((unit for unit in _UNIT.findall(label) if unit in DECIMALS), "")
