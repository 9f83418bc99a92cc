"""Which board wrote a BrainFlow file. The file has no header, so its width and rate must tell."""

import math
from pathlib import Path

import numpy as np

from devices.brainflow_boards import BoardLayout, board_ids, board_layout, load_brainflow
from devices.errors import DeviceError
from devices.habits import Counter, habits_of
from rtgamma.core.errors import InputError

# On these the user places the electrodes; BrainFlow's names are only a default.
_FREE_ELECTRODES = ("cyton", "ntl", "pieeg")
# Relative misfits of the rate, tried in turn: a crystal's drift, then lost packets. Many boards
# can be set to other rates, so a rate that fits none excludes none.
_RATE_TOLERANCES = (0.003, 0.1, math.inf)
_ROWS_TO_TELL = 10_000


def _layouts() -> dict[str, BoardLayout]:
    layouts = {}
    for name in board_ids():
        try:
            layouts[name] = board_layout(name)
        except (DeviceError, load_brainflow().BrainFlowError):
            continue  # it has no EEG, or no layout of its own
    return layouts


def _eeg_rows(layout: BoardLayout) -> tuple[int, ...]:
    return tuple(layout.rows[index] for index in layout.info.indices("eeg"))


def _counts_as(layout: BoardLayout, columns: np.ndarray) -> bool:
    """Whether the packet numbers may be this board's, which tells boards of one width apart."""
    counter = habits_of(layout.info.name).counter
    if not isinstance(counter, Counter):
        return True
    numbers = columns[layout.rows[layout.info.labels.index("Counter")], :_ROWS_TO_TELL]
    changes = np.flatnonzero(np.diff(numbers))
    return changes.size < 2 or bool(np.median(np.diff(changes)) == counter.samples_per_count)


def identify_board(
    path: Path, columns: np.ndarray, measured_hz: float, board: str | None
) -> tuple[BoardLayout, bool, str | None]:
    """Find the board that wrote a file, from the `columns` (n_columns, n) before its stamps.

    Returns its layout, whether its electrode names can be trusted, and what was assumed.
    """
    stamp_column = len(columns)
    if board is not None:
        layout = board_layout(board)
        if layout.stamp_row != stamp_column:
            raise InputError(
                f"{path} is not from the board {board}, whose stamps are in column "
                f"{layout.stamp_row + 1}, not {stamp_column + 1}."
            )
        return layout, True, None
    fitting = {name: one for name, one in _layouts().items() if one.stamp_row == stamp_column}
    counting = {name: one for name, one in fitting.items() if _counts_as(one, columns)}
    fitting = counting or fitting
    misfit = {
        name: abs(math.log(max(measured_hz, 1) / one.info.sfreq)) for name, one in fitting.items()
    }
    within = next(limit for limit in _RATE_TOLERANCES if min(misfit.values(), default=0) < limit)
    likely = {name: one for name, one in fitting.items() if misfit[name] < within}
    if len({_eeg_rows(layout) for layout in likely.values()}) != 1:
        raise InputError(
            f"{path} looks like a BrainFlow file, but {stamp_column + 2} columns at "
            f"{measured_hz:.0f} Hz fit {', '.join(likely) or 'no board'}. Name it with --board, "
            "or add a first line that names the columns."
        )
    name = min(likely, key=lambda name: misfit[name])
    namings = {tuple(one.info.labels[: len(_eeg_rows(one))]) for one in likely.values()}
    is_named = len(namings) == 1 and not name.startswith(_FREE_ELECTRODES)
    assumed = f"The file does not name its board; its layout fits {', '.join(likely)}."
    advice = (
        " Use --board if that is wrong." if is_named else " Name its electrodes with --montage."
    )
    return likely[name], is_named, assumed + advice
