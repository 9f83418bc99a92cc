"""Working on several recordings at once, one a core."""

import contextlib
import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import cache
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

# Another program's file is read whole: 16-bit samples become float64, and are copied once.
_BYTES_PER_FILE_BYTE = 8
_WORKER_BYTES = 300e6  # with its libraries, a report's figures and a few seconds of samples
_SHARE_OF_MEMORY = 0.5
_ASSUMED_MEMORY_BYTES = 16e9  # Windows has no `sysconf`


def count_workers(paths: Sequence[Path], jobs: int | None = None) -> int:
    """How many files to work on at once: `jobs`, or else what the cores and the memory allow."""
    if jobs or len(paths) < 2:
        return max(1, min(jobs or 1, len(paths)))
    from joblib import cpu_count

    largest = max(map(_file_bytes, paths))
    fitting = _SHARE_OF_MEMORY * _memory_bytes() / (_WORKER_BYTES + _BYTES_PER_FILE_BYTE * largest)
    return max(1, min(cpu_count(), len(paths), int(fitting)))


def run_in_order(
    tasks: Sequence[Callable[[], T]], n_workers: int
) -> Generator[T | Exception, None, None]:
    """Yield what each task returns or raises, in the order given.

    With one worker the tasks run in this process. Otherwise they are pickled, and their results
    should be small, since they wait for the tasks before them. Close the generator to end the
    workers early. They start afresh on every system, and do not run the user's script again.
    """
    n_done = 0
    if n_workers > 1:
        # A worker that was killed probably lacked memory, so the rest run one at a time.
        with contextlib.suppress(BrokenExecutor), _in_workers(tasks, n_workers) as outcomes:
            for outcome in outcomes:
                n_done += 1
                yield outcome
    yield from map(_outcome, tasks[n_done:])


def _file_bytes(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:  # its task will say what is wrong
        return 0


def _memory_bytes() -> float:
    if not hasattr(os, "sysconf"):
        return _ASSUMED_MEMORY_BYTES
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _outcome(task: Callable[[], T]) -> T | Exception:
    try:
        return task()
    except Exception as error:
        return error


@contextlib.contextmanager
def _in_workers(
    tasks: Sequence[Callable[[], T]], n_workers: int
) -> Iterator[Iterator[T | Exception]]:
    from joblib import Parallel, delayed

    workers = Parallel(n_workers, "loky", return_as="generator", batch_size=1, max_nbytes=None)
    here = Path.cwd(), os.getpid()
    with _children_ignoring_ctrl_c():
        outcomes = workers([delayed(_work)(task, *here) for task in tasks])
    try:
        yield outcomes
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib tells of the tasks it cancels
            outcomes.close()


@contextlib.contextmanager
def _children_ignoring_ctrl_c() -> Iterator[None]:
    """Ctrl-C reaches the workers too, and each would print a traceback. Their parent ends them."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _work(task: Callable[[], T], folder: Path, parent: int) -> T | Exception:
    if os.getpid() == parent:  # where joblib may not start processes
        return _outcome(task)
    _depend_on_parent()
    os.chdir(folder)  # a worker is used again, and its parent may have moved since
    if isinstance(outcome := _outcome(task), Exception):
        outcome.add_note("In a worker:\n" + "".join(traceback.format_tb(outcome.__traceback__)))
    return outcome


@cache
def _depend_on_parent() -> None:
    """Leave Ctrl-C to the parent, and end soon after it if it is killed."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows does not pass that on
    threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()
