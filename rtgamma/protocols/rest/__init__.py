"""Resting EEG with eyes open and closed."""

from rtgamma.protocols.rest.paradigm import PARADIGM

__all__ = ["PARADIGM"]
