"""Where a `Result` finds what draws it in a notebook.

The report lies in a layer above the result, so `rtgamma/__init__.py` sets `render`. This module
imports nothing, so that doing so adds no time to a command's start.
"""

from collections.abc import Callable
from typing import Any

render: Callable[[Any], str]
