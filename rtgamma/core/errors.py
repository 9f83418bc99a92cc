"""The two ways in which rtgamma fails. Each message names the cause and the fix."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """A file, setting or argument cannot be used; the message names the cause and the fix.

    It is a ValueError. The command line exits with 2.
    """


class Fault(RuntimeError):
    """A device, process or disk failed. The command line exits with 1."""


def require(module_name: str, extra: str) -> ModuleType:
    """Import a module, or raise InputError with the line that installs it."""
    try:
        return importlib.import_module(module_name)
    except ImportError as error:
        raise InputError(
            f"This analysis needs {module_name.partition('.')[0]}, which cannot be imported "
            f'({error}). Install it from rtgamma\'s folder with: pip install ".[{extra}]"'
        ) from error
