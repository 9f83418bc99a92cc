"""Telling a mistake in a lab's own paradigm by its file and line, whenever it shows."""

import contextlib
import functools
import json
import traceback
import typing
from collections.abc import Callable, Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from devices.sim.responses import Response
from rtgamma.core.errors import InputError
from rtgamma.core.panels import Line, MapPanel, Panel
from rtgamma.core.result import jsonable
from rtgamma.online.epochs import EpochSpec
from rtgamma.protocols.base import Context, Paradigm, Summary
from stimuli.errors import StimulusError
from stimuli.pictures import Picture
from stimuli.schedule import Step, Trial
from stimuli.sounds import Sound


@contextlib.contextmanager
def blaming(path: str, function: Any = None) -> Iterator[None]:
    """Raise any error as an InputError, at the last line of `path` that led to it.

    If none did, the line is that of `function`, whose result was of no use.
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        text = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError) and error.filename == path:
            lines, text = [error.lineno], f"{type(error).__name__}: {error.msg}"
        elif isinstance(error, InputError | StimulusError):
            if not lines or str(error).startswith(path):
                raise
            text = str(error)
        code = getattr(function, "__code__", None)
        if not lines and code and code.co_filename == path:
            lines = [code.co_firstlineno]
        place = f"{path}, line {lines[-1]}" if lines and lines[-1] else path
        raise InputError(f"{place}: {text}") from error


def guarded_parts(paradigm: Paradigm, module: ModuleType) -> dict[str, Any]:
    """The paradigm's functions, guarded. So are the methods of its classes that we call."""
    path = str(module.__file__)

    def guarded(function: Any, check: Callable[[Any], Any] = lambda result: result) -> Any:
        @functools.wraps(function, updated=())
        def call(*args: Any, **kwargs: Any) -> Any:
            with blaming(path, function):
                return check(function(*args, **kwargs))

        return call

    def guarded_analysis(settings: Any, context: Context) -> Any:
        with blaming(path, paradigm.analysis):
            analysis = paradigm.analysis(settings, context)
            _check_spec(getattr(analysis, "spec", None), len(context.info.channels))
            vars(analysis).update(
                wants=guarded(analysis.wants),
                add=guarded(analysis.add, lambda why: _need(why, str | None, "what add returns")),
                summary=guarded(analysis.summary, _summary),
            )
        return analysis

    checks: dict[str, Callable[[Any], Any]] = {
        "render": _wave,
        "summary": lambda result: _summary(result) if isinstance(result, Summary) else result,
        "__post_init__": lambda _: None,
    }
    for item in list(vars(module).values()):
        if isinstance(item, type) and item.__module__ == module.__name__:
            for name, method in list(vars(item).items()):
                if name in checks and isinstance(method, FunctionType):
                    setattr(item, name, guarded(method, checks[name]))
    typing.get_type_hints(paradigm.settings)  # a mistyped type shows now, and not in our code
    return {
        "schedule": guarded(paradigm.schedule, _steps),
        "analysis": guarded_analysis,
        "simulated_response": guarded(paradigm.simulated_response, _responses),
        "methods": guarded(paradigm.methods, lambda text: _need(text, str, "what methods returns")),
        "reference": guarded(paradigm.reference, lambda text: _need(text, str, "the reference")),
        "extras": {name: guarded(extra, _summary) for name, extra in paradigm.extras.items()},
    }


def _need(value: Any, kind: Any, what: str) -> Any:
    if not isinstance(value, kind):
        kinds = " or ".join(each.__name__ for each in typing.get_args(kind) or [kind])
        raise TypeError(f"{what} must be {kinds}, not {type(value).__name__}")
    return value


def _listed(items: Any, kind: Any, what: str) -> list[Any]:
    items = _need(items, list | tuple | Iterator, what)
    return [_need(item, kind, f"each of {what}") for item in items]


def _check_spec(spec: Any, n_channels: int) -> None:
    _need(spec, EpochSpec, "the analysis's spec")
    if not spec.tmin < spec.tmax:
        raise ValueError("an EpochSpec's tmin must come before its tmax")
    if not len(spec.picks) or any(row not in range(n_channels) for row in spec.picks):
        raise ValueError(f"an EpochSpec's picks must be rows from 0 to {n_channels - 1}")


def _steps(steps: Any) -> list[Step]:
    steps = _listed(steps, Step, "the schedule's steps")
    if not (trials := [step for step in steps if isinstance(step, Trial)]):
        raise ValueError("the schedule has no Trial")
    for trial in trials:
        _need(trial.name, str, "a Trial's name")
        if not 0 <= trial.gap_s < float("inf"):
            raise ValueError(f"a Trial's gap_s is {trial.gap_s}, and must be 0 or more")
    for stimulus in {trial.stimulus for trial in trials}:
        _need(stimulus, Sound | Picture, "a Trial's stimulus")
    return steps


def _responses(responses: Any) -> list[Response]:
    return _listed(responses, Response, "the simulated responses")


def _wave(wave: Any) -> Any:
    if getattr(wave, "shape", ()) == () or wave.shape[1:] not in ((), (2,)):
        raise TypeError("render must return an array of shape (n_frames,) or (n_frames, 2)")
    return wave


def _check_shapes(panel: Panel) -> None:
    """What would otherwise fail only where the panel is drawn."""
    for line in _listed(getattr(panel, "lines", ()), Line, f"the lines of {panel.title!r}"):
        if np.ndim(line.x) != 1 or np.shape(line.x) != np.shape(line.y):
            raise ValueError(f"a Line of {panel.title!r} needs one y for each x")
    if isinstance(panel, MapPanel) and np.shape(panel.values) != (len(panel.y), len(panel.x)):
        raise ValueError(f"the values of {panel.title!r} must have the shape (len(y), len(x))")


def _summary(summary: Any) -> Summary:
    _need(summary, Summary, "a summary")
    _need(summary.headline, str, "a Summary's headline")
    for part in ("sentences", "warnings", "departures", "caveats", "methods"):
        _listed(getattr(summary, part), str, f"a Summary's {part}")
    for panel in _listed(summary.panels, Panel, "a Summary's panels"):
        _check_shapes(panel)
    json.dumps(jsonable(_need(summary.values, dict, "a Summary's values")))
    return summary
