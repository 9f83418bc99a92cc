"""Flashes, with multiple band frequency analysis."""

from rtgamma.protocols.flash.paradigm import PARADIGM

__all__ = ["PARADIGM"]
