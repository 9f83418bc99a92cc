"""Users' text files, as editors, Windows and spreadsheets save them, decoded in one place."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from rtgamma.core.errors import InputError

MAX_SMALL_FILE_BYTES = 10_000_000  # protocols, rigs and tables of participants or events
MAX_GZIP_RATIO = 200  # EEG as text packs 3 to 20 times
MAX_LINE_CHARS = 1_000_000
_BLOCK_BYTES = 1 << 21
_SNIFFED_BYTES = 400
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class NotUnicode(InputError):
    """A file's bytes are in no encoding that it names."""


def size_text(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:.3g} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.3g} MB"


def require_file(path: Path) -> None:
    """Refuse what is missing, and folders and pipes, on which a read would fail or wait."""
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Check the path.")


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def byte_blocks(path: Path, max_bytes: int, warnings: list[str] | None = None) -> Iterator[bytes]:
    """The file's bytes, unpacked if gzipped. With `warnings`, a cut gzip gives what it holds."""
    require_file(path)
    too_large = InputError(
        f"{path} holds more than {size_text(max_bytes)}, the limit for this kind of file."
    )
    if path.stat().st_size > max_bytes:
        raise too_large
    with path.open("rb") as file:
        if not is_gzip(path):
            yield from iter(lambda: file.read(_BLOCK_BYTES), b"")
            return
        unpacked, total = gzip.GzipFile(fileobj=file), 0
        try:
            while block := unpacked.read1(_BLOCK_BYTES):
                total += len(block)
                if total > max_bytes:
                    raise too_large
                if total > MAX_SMALL_FILE_BYTES + MAX_GZIP_RATIO * file.tell():
                    raise InputError(
                        f"{path} unpacks to more than {MAX_GZIP_RATIO} times its size, which no "
                        "recording does. If you trust it, unpack it first."
                    )
                yield block
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            if warnings is None or not isinstance(error, EOFError):
                raise InputError(f"{path} is a damaged gzip file ({error}).") from None
            warnings.append("The gzip file is cut short; the part before the cut was read.")


def _encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: most Latin characters have a zero byte, all on the same side.
    start = start[:_SNIFFED_BYTES]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"


def text_blocks(path: Path, max_bytes: int, warnings: list[str] | None = None) -> Iterator[str]:
    """The file's text in pieces that end at a line's end, with "\\n" for every kind of those.

    Bytes do not say which legacy code page they are in. With `warnings` those that are not
    UTF-8 are replaced, which suits files of numbers; without, the file is refused.
    """
    decoder, rest, n_lines, warned = None, "", 0, False
    for block in byte_blocks(path, max_bytes, warnings):
        if decoder is None:
            errors = "strict" if warnings is None else "replace"
            decoder = codecs.getincrementaldecoder(_encoding(block))(errors)
        try:
            text = rest + decoder.decode(block).replace("\ufeff", "")
        except UnicodeDecodeError as error:
            raise _not_unicode(path, error, n_lines) from None
        if warnings is not None and not warned and "\ufffd" in text:
            warned = True
            warnings.append("The file is not UTF-8 text; its other characters read as \ufffd.")
        held = "\r" if text.endswith("\r") else ""  # its "\n" may start the next block
        text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
        end = text.rfind("\n") + 1
        rest = text[end:] + held
        if len(rest) > MAX_LINE_CHARS:
            raise InputError(f"{path} has a line of over {MAX_LINE_CHARS} characters.")
        if end:
            n_lines += text.count("\n")
            yield text[:end]
    if decoder is not None and warnings is None:
        try:
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            raise _not_unicode(path, error, n_lines) from None
    if rest := rest.rstrip("\x1a\0").replace("\r", "\n"):  # DOS ends a file with Ctrl-Z
        yield rest


def _not_unicode(path: Path, error: UnicodeDecodeError, lines_before: int) -> InputError:
    line = lines_before + error.object[: error.start].count(b"\n") + 1
    return NotUnicode(
        f"{path}, line {line}: byte 0x{error.object[error.start]:02X} is not "
        f"{error.encoding.upper()}. The file is not text, or is in a legacy encoding that it "
        'does not name. Save it as UTF-8 (in Excel, "CSV UTF-8").'
    )


def read_text(path: Path, warnings: list[str] | None = None) -> str:
    """A small text file, whole. With `warnings`, one that is not UTF-8 is read as Excel's CSV."""
    try:
        text = "".join(text_blocks(path, MAX_SMALL_FILE_BYTES))
    except NotUnicode:
        if warnings is None:
            raise
        content = b"".join(byte_blocks(path, MAX_SMALL_FILE_BYTES))
        if _encoding(content) != "utf-8" or content.startswith(codecs.BOM_UTF8):
            raise
        text = re.sub(r"\r\n?", "\n", content.decode("cp1252", "replace")).rstrip("\x1a")
        example = "".join(re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)[:1])
        warnings.append(
            f"{path.name} is not UTF-8, and was read as Western European text. If {example!r} is "
            'spelled wrongly, save it as UTF-8 (in Excel, "CSV UTF-8").'
        )
    if re.match(r"PK\x03\x04|\{\\rtf", text) or "\0" in text:
        raise InputError(f"{path} is not plain text. Save it as text in UTF-8.")
    return text
