"""Write docs/commands.md from the parsers, and docs/api.md from the docstrings.

python -m scripts.write_references
"""

import argparse
import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import rtgamma
import rtgamma.paradigm
from rtgamma.cli.main import COMMANDS, build_parser

DOCS = Path(__file__).parents[1] / "docs"
ORIGIN = "<!-- Written by `python -m scripts.write_references`. -->"


def commands_page() -> str:
    parsers = {name: _parser(name) for name in COMMANDS}
    shared = _shared_options(list(parsers.values()))
    parts = ["# Commands", ORIGIN, "Every command takes `--help` and `--json`."]
    for name, parser in parsers.items():
        actions = parser._actions
        usage = [_spelling(a) for a in actions if a.required or not a.option_strings]
        own = [a for a in actions if _entry(a) not in shared]
        also = [a.option_strings[-1] for a in actions if a not in own]
        also = [f"`{flag}`" for flag in also if flag not in ("--help", "--json")]
        parts += [
            f"## {name}",
            f"`{' '.join(['rtgamma', name, *usage])}`: {parser.description}. {parser.epilog or ''}",
            "\n".join(_entry(a) for a in own if a.help or _spelling(a) not in usage),
            f"[Shared](#shared-options): {', '.join(also)}." if also else "",
        ]
    return _page([*parts, "## Shared options", "\n".join(shared)])


def _parser(name: str) -> argparse.ArgumentParser:
    actions = build_parser(name)._actions
    return next(a for a in actions if isinstance(a, argparse._SubParsersAction)).choices[name]


def _shared_options(parsers: list[argparse.ArgumentParser]) -> list[str]:
    """Each flag's commonest entry, where several commands have that one."""
    uses = Counter(
        (action.option_strings[-1], _entry(action))
        for parser in parsers
        for action in parser._actions
        if action.option_strings
    )
    entries: dict[str, str] = {}
    for (flag, entry), count in uses.most_common():
        if count > 1:
            entries.setdefault(flag, entry)
    return [entry for flag, entry in uses if entries.get(flag) == entry]


def _spelling(action: argparse.Action) -> str:
    value = str(action.metavar or "|".join(action.choices or ()) or action.dest.upper())
    if not action.option_strings:
        return {"?": f"[{value}]", "*": f"[{value}...]", "+": f"{value}..."}.get(
            str(action.nargs), value
        )
    flag = action.option_strings[-1]
    return flag if action.nargs == 0 else f"{flag} {value}"


def _entry(action: argparse.Action) -> str:
    meaning = (action.help or "") % vars(action)
    has_default = isinstance(action.default, str) and action.default != argparse.SUPPRESS
    if has_default and "default" not in meaning:
        meaning = f"{meaning}; default: {action.default}".removeprefix("; ")
    return f"- `{_spelling(action)}`: {meaning}".removesuffix(": ")


def api_page() -> str:
    parts = ["# Python reference", ORIGIN, "[From Python](python.md) has examples."]
    for name in rtgamma.__all__:
        if callable(thing := getattr(rtgamma, name)):
            parts += [f"## {name}", *_described(thing)]
    intro = "These are the parts for [adding a paradigm](paradigms.md). `help()` describes each."
    names = ", ".join(f"`{name}`" for name in rtgamma.paradigm.__all__)
    return _page([*parts, "## rtgamma.paradigm", intro, textwrap.fill(names, 100)])


def _described(thing: Any) -> Iterator[str]:
    """A NumPy-style docstring as Markdown."""
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        yield f"`rtgamma.{thing.__name__}{inspect.Signature(bare)}`"
    text, *sections = re.split(r"^(\w+)\n-+\n", inspect.getdoc(thing) or "", flags=re.M)
    yield text
    lines = []
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        for head, meaning in re.findall(r"^(\S.*)((?:\n +.*)*)", body, re.M):
            name, _, kind = head.partition(" : ")
            if title == "Parameters":
                lead = (
                    f"`{name}` ({kind.removesuffix(' or None').rstrip(',')})"
                    if kind
                    else f"`{name}`"
                )
            else:
                lead = f"{title} `{kind or name}`"
            lines.append(_filled(f"- {lead}: {meaning}"))
    yield "\n".join(lines)


def _filled(item: str) -> str:
    words = " ".join(item.split())
    return textwrap.fill(words, 100, subsequent_indent="  ", break_on_hyphens=False)


def _page(parts: list[str]) -> str:
    return "\n\n".join(part.strip() for part in parts if part) + "\n"


PAGES = {"commands.md": commands_page, "api.md": api_page}

if __name__ == "__main__":
    for file_name, make in PAGES.items():
        (DOCS / file_name).write_text(make(), encoding="utf-8")
