"""Make the pictures in docs/images: all of them, or those that are named.

python -m scripts.pictures [NAME ...]
"""

import argparse
import contextlib
import tempfile
from collections.abc import Callable
from pathlib import Path

from PIL import Image

from scripts.pictures import diagrams, pages, plots

IMAGES = Path(__file__).parents[2] / "docs" / "images"
PICTURES: dict[str, Callable[[], Image.Image]] = {
    "dashboard": pages.dashboard,
    "console": pages.console,
    "report": pages.report,
    "response": plots.response,
    "stimuli": plots.stimuli,
    "wiring": diagrams.wiring,
    "headset": diagrams.headset,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PICTURES))
    names = parser.parse_args().names or list(PICTURES)
    if unknown := set(names) - set(PICTURES):
        parser.error(f"there is no picture {min(unknown)}. Choose from {', '.join(PICTURES)}.")
    for name in names:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            picture = PICTURES[name]().convert("RGB")
        path = IMAGES / f"{name}.png"
        # A palette makes the file a third of the size.
        picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)
        print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
