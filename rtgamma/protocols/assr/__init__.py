"""Steady-state responses to click trains and modulated tones."""

from rtgamma.protocols.assr.paradigm import PARADIGM

__all__ = ["PARADIGM"]
