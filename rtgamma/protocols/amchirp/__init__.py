"""The amplitude-modulated chirp of the Fragile X studies."""

from rtgamma.protocols.amchirp.paradigm import PARADIGM

__all__ = ["PARADIGM"]
