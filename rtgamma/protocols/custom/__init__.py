"""A lab's own sounds or images, named in a protocol file."""

from rtgamma.protocols.custom.paradigm import PARADIGM

__all__ = ["PARADIGM"]
