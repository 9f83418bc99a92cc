"""The paradigms in rtgamma/protocols, each imported only when it is asked for."""

import importlib
import pkgutil
from typing import Any

import rtgamma.protocols
from rtgamma.core.errors import InputError
from rtgamma.core.settings import shown, suggestion
from rtgamma.protocols.base import Paradigm


def _module_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(rtgamma.protocols.__path__))


def paradigm_in(module_name: str) -> Paradigm | None:
    if module_name not in _module_names():
        return None
    return getattr(importlib.import_module(f"rtgamma.protocols.{module_name}"), "PARADIGM", None)


def paradigms() -> dict[str, Paradigm]:
    """Every module of the package that defines `PARADIGM`, by the paradigm's name."""
    return {found.name: found for name in _module_names() if (found := paradigm_in(name))}


def paradigm_named(name: str) -> Paradigm | None:
    name = name.strip().lower()
    if (found := paradigm_in(name)) and found.name == name:
        return found
    return paradigms().get(name)


def required_paradigm(name: Any, where: str) -> Paradigm:
    if isinstance(name, str) and (found := paradigm_named(name)):
        return found
    problem = 'paradigm = "…" is missing' if name is None else f"no paradigm is {shown(name)}"
    raise InputError(f"{where}: {problem}. {suggestion(str(name or ''), paradigms())}")
