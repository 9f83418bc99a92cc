"""Stimulation with rhythmic sound, at a given rate or the participant's IGF."""

from rtgamma.protocols.entrain.paradigm import PARADIGM

__all__ = ["PARADIGM"]
