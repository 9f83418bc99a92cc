"""What `analyze` and `report` share: analysing files on every core, and showing them in order."""

import argparse
import atexit
import contextlib
import gc
import itertools
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from rtgamma.cli.analysis_options import analysis_options, analyze_file
from rtgamma.cli.options import positive_int
from rtgamma.cli.output import Progress, for_each_file, say
from rtgamma.core.result import Result
from rtgamma.pipeline.batch import count_workers, run_in_order

T = TypeVar("T")

_OBJECTS_PER_COLLECTION = 50_000
_KEPT_HEAP_BYTES = 2**24


def add_jobs_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=positive_int, metavar="N", help="files at a time; default: one a core"
    )


def free_stems(folder: Path, names: Sequence[str], suffixes: Sequence[str]) -> list[str]:
    """A free stem for each name, decided at once so that no two workers take the same."""
    stems: dict[str, str] = {}
    for name in names:
        for stem in itertools.chain([name], (f"{name}-{n}" for n in itertools.count(2))):
            # Windows and macOS do not tell names apart by their case.
            if stem.casefold() not in stems and _is_free(folder, stem, suffixes):
                stems[stem.casefold()] = stem
                break
    return list(stems.values())


def analyze_files(
    args: argparse.Namespace,
    writers: Sequence[Callable[[Result], T]],
    show: Callable[[Path, Result, T], None],
) -> int:
    """Analyse `args.files`, and return the exit code.

    Each file's writer runs where the file was analysed. `show` runs here, in the files' order,
    with the result less its figures, and with what the writer returned.
    """
    n_files, n_workers = len(args.files), count_workers(args.files, args.jobs)
    analyze = analyze_file if n_workers == 1 else _analyze_silently
    tasks = [
        partial(_analyze_and_write, partial(analyze, args, path), write)
        for path, write in zip(args.files, writers, strict=True)
    ]
    if n_workers > 1:
        say(f"Analysing {n_files} recordings, {n_workers} at a time.")
    progress, n_done = Progress("Analysing the recordings"), itertools.count()

    def show_next(path: Path) -> None:
        if n_workers > 1:
            progress(next(n_done) / n_files)
        try:
            outcome = next(outcomes)
        finally:
            progress.close()
        if isinstance(outcome, Exception):
            raise outcome
        show(path, *outcome)

    with contextlib.closing(run_in_order(tasks, n_workers)) as outcomes:
        return for_each_file(args, args.files, show_next)


def _is_free(folder: Path, stem: str, suffixes: Sequence[str]) -> bool:
    try:
        return not any((folder / (stem + suffix)).exists() for suffix in suffixes)
    except OSError:  # writing will fail too, and then only that file is lost
        return True


def _analyze_silently(args: argparse.Namespace, path: Path) -> Result:
    from rtgamma.pipeline.offline import analyze

    return analyze(path, **analysis_options(args))


@cache
def _tune_process() -> None:
    """Spare a tenth of the command's time, which went on housekeeping."""
    # The collector would walk the libraries' objects over and over as they load, and at exit.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    # Once it has freed a block this large, glibc keeps arrays' memory rather than map it anew.
    bytes(_KEPT_HEAP_BYTES)


def _analyze_and_write(
    analyze: Callable[[], Result], write: Callable[[Result], T]
) -> tuple[Result, T]:
    _tune_process()
    result = analyze()
    return Result(result.values), write(result)
