"""Real-time EEG acquisition, stimulation and gamma-band analysis.

The names in `__all__` are the public interface; every other module may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rtgamma._version import __version__
from rtgamma.core import notebook as _notebook
from rtgamma.core.errors import InputError

if TYPE_CHECKING:
    from rtgamma.core.result import Result
    from rtgamma.group import analyze_group
    from rtgamma.live.lsl.estimates import live_estimates
    from rtgamma.pipeline.offline import analyze
    from rtgamma.pipeline.review import to_epochs
    from rtgamma.recording.export.to_mne import to_raw

__all__ = [
    "InputError",
    "Result",
    "__version__",
    "analyze",
    "analyze_group",
    "live_estimates",
    "to_epochs",
    "to_raw",
]

# Imported on first use, so that the command line starts at once.
_MODULES = {
    "Result": "rtgamma.core.result",
    "analyze": "rtgamma.pipeline.offline",
    "analyze_group": "rtgamma.group",
    "live_estimates": "rtgamma.live.lsl.estimates",
    "to_epochs": "rtgamma.pipeline.review",
    "to_raw": "rtgamma.recording.export.to_mne",
}


if not TYPE_CHECKING:  # a type checker that saw this would take any mistyped name for Any

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'rtgamma' has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__


def _report_in_notebook(result: "Result") -> str:
    from rtgamma.report.page import render_framed

    return render_framed(result)


_notebook.render = _report_in_notebook
