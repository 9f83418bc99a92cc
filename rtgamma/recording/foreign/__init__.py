"""Readers for other programs' recordings."""
