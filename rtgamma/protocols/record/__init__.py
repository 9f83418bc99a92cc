"""Recording with no stimuli of our own."""

from rtgamma.protocols.record.paradigm import PARADIGM

__all__ = ["PARADIGM"]
