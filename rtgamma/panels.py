"""Figures as data, for a paradigm's author. `rtgamma.paradigm` has these too."""

from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, ScalpPanel, TablePanel

__all__ = ["Line", "LinePanel", "MapPanel", "Mark", "Panel", "ScalpPanel", "TablePanel"]
