"""The auditory oddball and its early gamma response."""

from rtgamma.protocols.oddball.paradigm import PARADIGM

__all__ = ["PARADIGM"]
