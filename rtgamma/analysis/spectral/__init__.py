"""Spectra and time-frequency transforms."""
