"""Kanizsa's triangles and their gamma bursts."""

from rtgamma.protocols.kanizsa.paradigm import PARADIGM

__all__ = ["PARADIGM"]
