import shutil
import subprocess
import sys

import pytest

from rtgamma.live.lsl.config import THIS_COMPUTER

pytestmark = pytest.mark.live

# Asks once, and only at the one address, as liblsl 1.16 and 1.17 do on this computer.
OLD_CLIENT = r"""
import re, socket, sys, pylsl
from rtgamma.live.lsl.query_relay import start_query_relay

start_query_relay()
outlets = [pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", source_id=name)) for name in "abc"]
asker = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
asker.bind(("127.0.0.1", 0))
asker.settimeout(10)
query = f"LSL:shortinfo\r\ntype='EEG'\r\n{asker.getsockname()[1]} 1\r\n"
asker.sendto(query.encode(), ("127.0.0.1", 16571))
print(*sorted(re.search("<name>(.)", asker.recv(65536).decode())[1] for _ in outlets))
print(*sorted({line.split()[1] for line in open("/proc/net/udp") if ":40BB " in line}))
"""


# After a driver's crash every inlet searches for its stream, while the new driver needs a port.
AMONG_SEARCHES = r"""
import os, threading, time, pylsl

for _ in range(12):
    threading.Thread(target=pylsl.resolve_byprop, args=("name", "gone"), daemon=True).start()
time.sleep(6)
outlets = [pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", source_id=name)) for name in "abcd"]
print(*sorted(each.name() for each in pylsl.resolve_byprop("type", "EEG", 4, 20)), flush=True)
os._exit(0)
"""


def printed_in_own_network(program, monkeypatch):
    isolated = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"], check=False).returncode:
        pytest.skip("needs a network namespace of its own")
    monkeypatch.setenv("LSLAPICFG", str(THIS_COMPUTER))
    command = [*isolated, sys.executable, "-c", program]
    return subprocess.check_output(command, text=True, timeout=60).splitlines()


def test_a_stream_that_starts_during_many_searches_is_found(monkeypatch):
    assert printed_in_own_network(AMONG_SEARCHES, monkeypatch) == ["a b c d"]


def test_one_query_on_loopback_finds_every_stream_and_the_network_is_not_heard(monkeypatch):
    found, listeners = printed_in_own_network(OLD_CLIENT, monkeypatch)
    assert found == "a b c"
    assert listeners == "0100007F:40BB 0200007F:40BB"  # port 16571, on 127.0.0.1 and 127.0.0.2
