"""The result of a run or an analysis, and its JSON form."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgamma.core.panels import Panel

RESULT_FORMAT_VERSION = 1
LONGEST_BRIEF_LIST = 64


@dataclass(frozen=True)
class Result:
    """`values` is the JSON result (docs/formats.md lists its keys); `panels` are its figures.

    A result is indexed like its values: `result["igf"]["hz"]`.
    """

    values: dict[str, Any]
    panels: Sequence[Panel] = ()

    def __getitem__(self, key: str) -> Any:
        return self.values[key]


def jsonable(value: Any) -> Any:
    """Plain Python for strict JSON, in which a number that is not finite becomes null."""
    if isinstance(value, np.ndarray):
        is_plain = value.dtype.kind in "biu" or (
            value.dtype.kind == "f" and np.isfinite(value).all()
        )
        return value.tolist() if is_plain else jsonable(value.tolist())
    if isinstance(value, np.generic):
        return jsonable(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return value


def brief(values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` as plain JSON without curves and maps, light enough to send after every trial."""
    return {
        str(key): brief(value) if isinstance(value, Mapping) else jsonable(value)
        for key, value in values.items()
        if not _is_long(value)
    }


def _is_long(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.size > LONGEST_BRIEF_LIST
    is_list = isinstance(value, list | tuple) and len(value) > 0 and not isinstance(value[0], str)
    return is_list and (len(value) > LONGEST_BRIEF_LIST or _is_long(value[0]))
