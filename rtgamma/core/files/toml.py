"""Reading the TOML files that labs edit, and writing settings as TOML with their meaning."""

import re
import textwrap
import tomllib
import typing
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.core.files.text import read_text
from rtgamma.core.settings import allowed, shown, to_mapping

# What hand-edited lines most often get wrong, the likeliest first.
_COMMON_MISTAKES = (
    (r"[“”‘’„]", 'Use straight quotes ("), not curly ones.'),
    (r"[\u00a0\u200b\u202f\u3000]", "It holds an invisible or no-break space; type it again."),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "Write decimals with a point, and lists in [ ]."),
    (r"=.*[−–]\d", "Write a minus sign as -."),
    (r'=\s*"[^"]*\\', "Put text that holds a backslash, such as a path, in single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", "Put text in quotes."),
    (r"^[^=\[]*$", "Each line is key = value; start a title or remark with #."),
)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is not valid TOML: its lists nest too deeply.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]
        fix = next((fix for pattern, fix in _COMMON_MISTAKES if re.search(pattern, line[:200])), "")
        if re.match("Cannot (overwrite|declare)", str(error)):
            fix = "It stands twice; keep one."
        raise InputError(
            f"{path} is not valid TOML: {error}: {line.strip()[:80]!r}. {fix}".strip()
        ) from None


def without_version(table: Mapping[str, Any], newest: int, where: str) -> dict[str, Any]:
    """`table` less its `format_version`, which is 1 if left out. Refuses a newer one."""
    rest = dict(table)
    version = rest.pop("format_version", 1)
    if not re.fullmatch(r"[1-9][0-9]{0,8}", str(version)):
        raise InputError(f"{where}: format_version = {shown(version)} must be {newest}.")
    if int(version) > newest:
        raise InputError(
            f"{where} has format_version {version}, and this rtgamma reads up to {newest}. "
            "Update rtgamma."
        )
    return rest


def read_toml(path: Path, newest_version: int) -> dict[str, Any]:
    return without_version(parse_toml(read_text(path), path), newest_version, str(path))


def _toml_key(key: str) -> str:
    import tomlkit

    return tomlkit.key(key).as_string()


def _toml_value(value: Any) -> str:
    import tomlkit

    if isinstance(value, list):
        items = [_toml_value(item) for item in value]
        if len(line := f"[{', '.join(items)}]") <= 72:
            return line
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    if isinstance(value, dict):
        pairs = (f"{_toml_key(key)} = {_toml_value(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }" if value else "{}"
    return tomlkit.item("none" if value is None else value).as_string()


def _comment(text: str) -> str:
    return textwrap.fill(text, 88, initial_indent="# ", subsequent_indent="# ") + "\n"


def _tables_in(value: Any, name: str) -> dict[str, Any]:
    """The settings within a setting, by the names of their tables."""
    if isinstance(value, Mapping):
        return {f"{name}.{_toml_key(k)}": item for k, item in value.items() if is_dataclass(item)}
    return {name: value} if is_dataclass(value) else {}


def settings_as_toml(settings: Any, table: str = "") -> str:
    """Every setting, under a comment that gives its meaning and what it may be."""
    hints, values = typing.get_type_hints(type(settings)), to_mapping(settings)
    entries, tables = [], {}
    for item in fields(settings):
        doc = item.metadata.get("doc", item.name)
        if inner := _tables_in(getattr(settings, item.name), f"{table}.{item.name}".lstrip(".")):
            parts = (f"[{name}]\n\n{settings_as_toml(each, name)}" for name, each in inner.items())
            tables[item.name] = _comment(doc) + "\n".join(parts)
            continue
        comment = _comment(f"{doc} ({allowed(hints[item.name], item.metadata)})")
        entries.append(f"{comment}{item.name} = {_toml_value(values[item.name])}\n")
    # The tables that the user names and fills matter most, and come first.
    order = sorted(tables, key=lambda name: is_dataclass(hints[name]))
    if order:
        entries.insert(0, _comment(f"Below these settings are tables for: {', '.join(order)}."))
    return "\n".join(entries + [tables[name] for name in order])
