"""The result of a run or an analysis, and its JSON form."""

import math
import textwrap
from collections.abc import ItemsView, Iterator, KeysView, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgamma.core import notebook
from rtgamma.core.panels import Panel
from rtgamma.core.settings import suggestion

RESULT_FORMAT_VERSION = 1
LONGEST_BRIEF_LIST = 64  # holds the chirp's 31 frequencies and 62 clicks, but no waveform
_LONGEST_HEADLINE = 80  # characters, in a repr


class UnknownKey(KeyError):
    """A key that a result lacks. `args` holds the key alone, as for a dict."""

    choices: tuple[str, ...] = ()

    def __str__(self) -> str:
        key = self.args[0]
        return f"The result has no key {key!r}. {suggestion(str(key), self.choices)}"


@dataclass(frozen=True)
class Result:
    """The result of an analysis, which reads like a dict: `result["igf"]["hz"]`.

    It has `in`, `len`, iteration, `get`, `keys` and `items`, and `dict(result)` works. Unlike a
    dict's, `values` is an attribute and no method. In a notebook a result shows its report.

    Parameters
    ----------
    values : dict
        The JSON result, whose keys docs/formats.md lists. `Result(json.load(file))` opens a
        stored one, without figures.
    panels : sequence
        Its figures and tables, as data.
    """

    values: dict[str, Any]
    panels: Sequence[Panel] = ()

    def __getitem__(self, key: str) -> Any:
        if key not in self.values:
            error = UnknownKey(key)
            error.choices = tuple(self.values)
            raise error
        return self.values[key]

    def __contains__(self, key: object) -> bool:
        return key in self.values

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def get(self, key: str, default: Any = None) -> Any:
        """The value of `key`, or `default` if the result has none."""
        return self.values.get(key, default)

    def keys(self) -> KeysView[str]:
        """The keys of the JSON result."""
        return self.values.keys()

    def items(self) -> ItemsView[str, Any]:
        """Each key of the JSON result with its value."""
        return self.values.items()

    def __repr__(self) -> str:
        parts = [key.upper() for key in ("simulated", "replayed") if self.get(key)]
        if protocol := self.get("protocol"):
            parts.append(str(protocol))
        if headline := self.get("headline"):
            parts.append(textwrap.shorten(str(headline), _LONGEST_HEADLINE, placeholder="…"))
        if "n_trials" in self:
            parts.append(f"trials kept: {self['n_trials']}")
        if warnings := self.get("warnings"):
            parts.append(f"warnings: {len(warnings)}")
        return f"<{' | '.join(['Result', *parts])}>"

    def _repr_html_(self) -> str:
        return notebook.render(self)


def counted(values: "Mapping[str, Any] | Result") -> str:
    """What a result's `n_trials` counts."""
    return "segments" if "segment_s" in values else "trials"


def jsonable(value: Any) -> Any:
    """Turn `value` into plain Python for strict JSON; a number that is not finite becomes None."""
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
    """`values` as plain JSON without curves, maps and trials: light enough to send live."""
    return {
        str(key): brief(value) if isinstance(value, Mapping) else jsonable(value)
        for key, value in values.items()
        if not (_is_long(value) or is_trial_list(key, value))
    }


def is_trial_list(key: str, value: Any) -> bool:
    return key == "trials" and isinstance(value, list)


def _is_long(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.size > LONGEST_BRIEF_LIST
    is_list = isinstance(value, list | tuple) and len(value) > 0 and not isinstance(value[0], str)
    return is_list and (len(value) > LONGEST_BRIEF_LIST or _is_long(value[0]))
