"""Live estimates as an LSL stream of JSON, and reading them from a script."""

import json
import uuid
from collections.abc import Iterator
from typing import Any

from devices.errors import DeviceError
from devices.liblsl import load_pylsl
from rtgamma.core.errors import InputError
from rtgamma.core.options import checks_options
from rtgamma.core.result import RESULT_FORMAT_VERSION, Result, brief
from rtgamma.live.lsl.config import configure_lsl

ESTIMATE_STREAM = "rtgamma-estimates"


class EstimateOutlet:
    def __init__(self) -> None:
        pylsl = load_pylsl()
        info = pylsl.StreamInfo(ESTIMATE_STREAM, "Estimates", 1, 0, "string", uuid.uuid4().hex)
        self._outlet = pylsl.StreamOutlet(info)

    def push(self, result: Result) -> None:
        values = {"format_version": RESULT_FORMAT_VERSION, **brief(result.values)}
        self._outlet.push_sample([json.dumps(values)])


@checks_options()
def live_estimates(timeout_s: float = 60.0, lab_network: bool = False) -> Iterator[dict[str, Any]]:
    """Yield each estimate of the run in progress, ending with the one whose "final" is true.

    It ends early if the session does.

    Parameters
    ----------
    timeout_s : float
        How long to wait for a session to appear, in seconds.
    lab_network : bool
        Look on the lab's network too, and not only on this computer.

    Returns
    -------
    estimates : iterator of dict
        Each has the keys of the JSON result, without its long arrays.

    Raises
    ------
    InputError
        If no session appears in time.
    """
    from devices.lsl_find import find_stream

    configure_lsl(lab_network)
    pylsl = load_pylsl()
    try:
        stream = find_stream(ESTIMATE_STREAM, markers=True, timeout_s=timeout_s)
    except DeviceError as error:
        raise InputError(str(error)) from None
    inlet = pylsl.StreamInlet(stream, recover=False)
    while True:
        try:
            sample, _ = inlet.pull_sample(0.5)
        except pylsl.util.LostError:
            return
        if sample is not None:
            yield (estimate := json.loads(sample[0]))
            if estimate["final"]:
                return
