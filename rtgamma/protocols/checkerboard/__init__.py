"""The reversing checkerboard, its ERSP and its sources."""

from rtgamma.protocols.checkerboard.paradigm import PARADIGM

__all__ = ["PARADIGM"]
