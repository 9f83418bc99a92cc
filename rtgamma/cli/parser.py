"""An argument parser that answers a mistyped command, option or value with the choices."""

import argparse
import re
import sys
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any, NoReturn

# To argparse, "-", a negative number and anything with a space in it are values.
_OPTION = re.compile(r"(--[^\s=]+|-[A-Za-z][^\s=]*)(=\S*)?")
_SHOWN_CHARACTERS = 60  # of a mistyped word


class SuggestingParser(argparse.ArgumentParser):
    """Names the nearest choice. A mistyped option is reported before what it leaves missing."""

    def parse_known_args(self, args: Sequence[str] | None = None, namespace: Any = None) -> Any:  # type: ignore[override]
        words = list(sys.argv[1:] if args is None else args)
        has_commands = any(action.nargs == argparse.PARSER for action in self._actions)
        own_words = words[:1] if has_commands else list(takewhile("--".__ne__, words))
        if not {"-h", "--help"} & set(own_words):
            for word in own_words:
                if found := _OPTION.fullmatch(word):
                    self._check_option(found[1], before_command=has_commands and len(words) > 1)
        return super().parse_known_args(words, namespace)

    def _check_option(self, name: str, before_command: bool) -> None:
        options = [option for action in self._actions for option in action.option_strings]
        is_abbreviation = self.allow_abbrev and any(option.startswith(name) for option in options)
        if name in options or is_abbreviation:
            return
        if before_command:
            self.exit(2, f"{self.prog}: Give the command first, and its options after it.\n")
        self._refuse("There is no option", name, [o for o in options if o.startswith("--")])

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        """Replace argparse's own check of `choices`, which is also that of the command."""
        if action.choices is not None and value not in action.choices:
            if action.nargs == argparse.PARSER:
                problem = "There is no command"
            else:
                problem = f"{'/'.join(action.option_strings) or action.dest} cannot be"
            self._refuse(problem, str(value), map(str, action.choices))

    def _refuse(self, problem: str, word: str, choices: Iterable[str]) -> NoReturn:
        from rtgamma.core.settings import suggestion  # not needed for --help, which must be instant

        shown = word[:_SHOWN_CHARACTERS]
        self.exit(2, f"{self.prog}: {problem} {shown!r}. {suggestion(word, choices)}\n")
