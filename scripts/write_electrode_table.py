"""Write the table of 10-05 positions that rtgamma ships, since importing MNE takes a second.

python -m scripts.write_electrode_table rtgamma/core/electrodes_1005.tsv
"""

import argparse
from pathlib import Path

import mne
import numpy as np

CREDIT = """\
# Positions of the 10-05 system (Oostenveld and Praamstra 2001) on the Colin27 head, in metres
# in MNE's head frame: x right, y to the nose, z up.
# From MNE-Python's montage colin27_1005 (once standard_1005), copyright the MNE-Python
# contributors, under the BSD 3-Clause licence. Written by scripts/write_electrode_table.py.
"""


def mne_positions() -> dict[str, np.ndarray]:
    """MNE's 10-05 montage, in the head frame, where `set_montage` puts it."""
    is_renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # in MNE 1.13
    montage = mne.channels.make_standard_montage("colin27_1005" if is_renamed else "standard_1005")
    montage.apply_trans(mne.channels.compute_native_head_t(montage))
    return dict(montage.get_positions()["ch_pos"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path)
    rows = [f"{site}\t{x:.7f}\t{y:.7f}\t{z:.7f}\n" for site, (x, y, z) in mne_positions().items()]
    parser.parse_args().out.write_text(CREDIT + "".join(rows), encoding="utf-8")


if __name__ == "__main__":
    main()
