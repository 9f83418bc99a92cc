"""Checks of a rig and of an installation, made before a participant sits down."""
