"""Let programs with liblsl 1.16 or 1.17 find all the streams on this computer.

They ask at 127.0.0.1:16571, where only one listener gets each query, and on the network, where we
do not listen. So this_computer.cfg moves our outlets off that address, and a thread passes each
query on to every outlet's own port. The outlets answer the asker directly.
"""

import contextlib
import functools
import os
import socket
import threading
from pathlib import Path

_HERE = "127.0.0.1"
_OUTLETS_MOVED = b"ListenAddress = 127.0.0.2"
_QUERY_PORT = 16571  # liblsl's default
_OUTLET_PORTS = range(16572, 16572 + 64)  # from its default, for this_computer.cfg's PortRange
_LONGEST_QUERY = 65536


def _relay(listener: socket.socket) -> None:
    while True:
        # Windows reports here that an earlier query met a closed port.
        with contextlib.suppress(ConnectionError):
            query = listener.recv(_LONGEST_QUERY)
            if query.startswith(b"LSL:shortinfo"):
                for port in _OUTLET_PORTS:
                    with contextlib.suppress(OSError):
                        listener.sendto(query, (_HERE, port))


@functools.cache
def start_query_relay() -> None:
    """Relay for as long as this process lives. Several processes may; any one of them serves."""
    config = Path(os.environ.get("LSLAPICFG", ""))
    if not config.is_file() or _OUTLETS_MOVED not in config.read_bytes():
        return  # the lab's network, or a user's own configuration
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((_HERE, _QUERY_PORT))
    except OSError:  # another relay has it, on a system that does not share ports
        listener.close()
        return
    threading.Thread(target=_relay, args=(listener,), daemon=True).start()
