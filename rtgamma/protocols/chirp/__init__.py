"""The click chirp, which finds the individual gamma frequency."""

from rtgamma.protocols.chirp.paradigm import PARADIGM

__all__ = ["PARADIGM"]
