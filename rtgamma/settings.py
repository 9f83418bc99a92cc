"""Declaring a paradigm's settings. `rtgamma.paradigm` has this too."""

from rtgamma.core.settings import setting

__all__ = ["setting"]
