"""A figure's caption, which must hold up when the figure is shown without its report."""

from collections.abc import Iterator

import numpy as np

from rtgamma.core.panels import LinePanel, MapPanel, Panel, ScalpPanel
from rtgamma.core.result import Result, counted
from rtgamma.report import scalp


def caption(panel: Panel, result: Result) -> str:
    """The title and the panel's own words, then the data behind it and the result's caveats."""
    parts = [panel.title, panel.caption, *_key(panel), *_data(result), *result.get("caveats", ())]
    texts = (" ".join(str(part).split()) for part in parts)
    return " ".join(text if text[-1] in ".!?" else f"{text}." for text in texts if text)


def _key(panel: Panel) -> Iterator[str]:
    """What the drawing itself adds."""
    if isinstance(panel, ScalpPanel):
        yield "The head is seen from above, nose up"
        if scalp.scalp_field(panel.xy, panel.values) is not None:
            yield f"Colours between the {len(panel.labels)} electrodes are interpolated"
    elif isinstance(panel, MapPanel) and np.isnan(np.asarray(panel.values, float)).any():
        yield "Grey cells have no value"
    elif isinstance(panel, LinePanel) and not panel.lines:
        yield "There is nothing to draw"


def _data(result: Result) -> Iterator[str]:
    if result.get("simulated"):
        yield "SIMULATED data: no person was recorded"
    elif result.get("replayed"):
        yield "Replayed from an earlier recording"
    if result.get("sham"):
        yield "Sham run: any response comes from the equipment"
    if "n_rejected" in result and "n_trials" in result:
        n_kept = result["n_trials"]
        yield f"One recording; {n_kept} of {n_kept + result['n_rejected']} {counted(result)} kept"
