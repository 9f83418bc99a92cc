"""Install rtgamma into .venv, with the system packages it needs, and then run it.

    python scripts/bootstrap.py demo [OPTIONS]    install, then `rtgamma demo OPTIONS`
    python scripts/bootstrap.py test [OPTIONS]    install everything, then `pytest OPTIONS`
    python scripts/bootstrap.py install [EXTRAS]  only install; extras: visual papers test

It needs nothing but Python 3.11 or newer.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
VISUAL_PROTOCOLS = ("checkerboard", "kanizsa", "flash")
OLDEST_VISUAL_MACOS = 14  # that of the pinned PyQt6's wheels
# Only Linux needs these; elsewhere the wheels carry their libraries.
DEBIAN_PACKAGES = {
    "": "libportaudio2",
    "visual": "libgl1 libglu1-mesa libgl1-mesa-dri libglx-mesa0 libfontconfig1 fonts-dejavu-core",
    "papers": "",
    "test": "pulseaudio libasound2-plugins xvfb xauth xdotool chromium iproute2 git",
}


def say(text: str) -> None:
    print(f"bootstrap: {text}", file=sys.stderr, flush=True)


def succeeds(*command: object) -> bool:
    """Installers' chatter goes to stderr, so that `demo --json` keeps a clean stdout."""
    return subprocess.call([str(part) for part in command], cwd=ROOT, stdout=sys.stderr) == 0


def is_installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True).stdout.startswith(b"installed")


def install_system_packages(extras: list[str]) -> None:
    if sys.platform != "linux":
        return
    wanted = " ".join(DEBIAN_PACKAGES[extra] for extra in ["", *extras]).split()
    if not shutil.which("apt-get"):
        say(f"if sound or windows fail, install your system's equivalents of: {' '.join(wanted)}")
        return
    if importlib.util.find_spec("ensurepip") is None:
        wanted.append("python3-venv")
    missing = [package for package in wanted if not is_installed(package)]
    if not missing:
        return
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    if os.geteuid() != 0:
        apt = ["sudo", *([] if sys.stdin.isatty() else ["--non-interactive"]), *apt]
    say(f"installing {' '.join(missing)}")
    if shutil.which(apt[0]):
        succeeds(*apt, "update")
        if succeeds(*apt, "install", "--yes", "--no-install-recommends", *missing):
            return
    say(f"going on without them. To add them, as root: apt-get install {' '.join(missing)}")


def install_python_packages(extras: list[str]) -> None:
    pins = ROOT / "constraints.txt"
    recipe = hashlib.sha256(pins.read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"installed-{recipe[:16]}"
    have = stamp.read_text(encoding="utf-8").split() if stamp.exists() else None
    if have is not None and set(extras) <= set(have):
        return
    say("installing the Python packages into .venv")
    if not succeeds(sys.executable, "-m", "venv", VENV):
        sys.exit("bootstrap: Python could not make an environment. Install its venv module.")
    target = f".[{','.join(extras)}]" if extras else "."
    what = ("--quiet", "--constraint", pins.name, "--editable", target)
    pip = (PYTHON, "-m", "pip", "--disable-pip-version-check", "install")
    # uv is many times faster, but only pip knows a lab's mirror or proxy from pip.conf.
    by_uv = succeeds(*pip, "--quiet", "uv") and succeeds(
        PYTHON, "-m", "uv", "pip", "install", *what
    )
    if not by_uv and not succeeds(*pip, *what):
        sys.exit("bootstrap: the packages could not be installed; the cause is above.")
    stamp.write_text(" ".join({*extras, *(have or ())}), encoding="utf-8")


def why_no_visual(system: str, python: tuple[int, ...], macos: str) -> str | None:
    """Why PsychoPy cannot be installed from wheels, with the fix; None if it can."""
    if system.startswith("win") and python >= (3, 12):  # its pywinhook has no later wheels
        return "On Windows, PsychoPy needs Python 3.11. Delete .venv, and start with `py -3.11`."
    if python >= (3, 13):
        return "PsychoPy needs Python 3.11 or 3.12. Delete .venv, and start with one of them."
    if macos and int(macos.split(".")[0]) < OLDEST_VISUAL_MACOS:
        return f"PsychoPy needs macOS {OLDEST_VISUAL_MACOS} or newer."
    return None


def install(extras: list[str]) -> None:
    if unknown := [extra for extra in extras if extra not in DEBIAN_PACKAGES]:
        sys.exit(f"bootstrap: there is no extra {unknown[0]!r}. Choose visual, papers or test.")
    system = sysconfig.get_platform()
    if system in ("win32", "win-arm64"):
        sys.exit(
            'bootstrap: take the "64-bit" (x86-64) Python 3.11, for which the drivers are made.'
        )
    obstacle = why_no_visual(system, sys.version_info[:2], platform.mac_ver()[0])
    if "visual" in extras and obstacle:
        say(f"there will be no stimulus window. {obstacle}")
        extras = [extra for extra in extras if extra != "visual"]
    install_system_packages(extras)
    install_python_packages(extras)


def run(*arguments: str, cwd: Path | None = None) -> int:
    process = subprocess.Popen([str(PYTHON), "-P", "-m", *arguments], cwd=cwd)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:
            continue  # the program got it too, and is saving its result


def run_tests(options: list[str]) -> int:
    if options:
        return run("pytest", *options, cwd=ROOT)
    # Tests that play sound in real time are kept apart from those that fill every core.
    computing = run("pytest", "-q", "-n", "auto", "-m", "not live", cwd=ROOT)
    sharing = ("-n", "4", "--dist", "worksteal", "-m", "live and not alone")
    waiting = run("pytest", "-q", *sharing, cwd=ROOT)
    return run("pytest", "-q", "-m", "alone", cwd=ROOT) or waiting or computing


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an old Python meets first
        sys.exit("bootstrap: rtgamma needs Python 3.11 or newer.")
    # Without cached bytecode, each process of a run would compile SciPy anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    command, *options = sys.argv[1:] or ["help"]
    if command == "install":
        install(options)
        say(f"done. The command is {BIN / 'rtgamma'}")
        return 0
    if command == "demo":
        is_visual = any(name in option for name in VISUAL_PROTOCOLS for option in options)
        install(["visual"] if is_visual else [])
        return run("rtgamma", "demo", *options)
    if command == "test":
        install(["visual", "papers", "test"])
        return run_tests(options)
    print(__doc__, file=sys.stderr)
    return 0 if command in ("help", "-h", "--help") else 2


if __name__ == "__main__":
    sys.exit(main())
