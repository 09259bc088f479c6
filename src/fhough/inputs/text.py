"""Text, however an editor or spreadsheet saved it, within limits of size."""

import codecs
import gzip
import math
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fhough.errors import InputError

UNREADABLE = "\ufffd"
MOST_MEGABYTES = 100
MOST_LINES = 2_000_000
LONGEST_LINE = 10_000  # characters
DEEPEST = 50  # levels of nesting

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?")


@dataclass
class Notes:
    """What readers made of their files, for the plan to show."""

    read: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def encoding_of(head: bytes) -> str:
    """The Unicode encoding of a file that begins with `head`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:200].count(0) > len(head[:200]) // 4:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


@contextmanager
def unzipped(path: str | Path) -> Iterator[Any]:
    """The bytes of a file, plain or gzipped, as a stream that can `peek`."""
    try:
        with Path(path).open("rb") as raw:
            yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: is a truncated or corrupt gzip file; fetch it again") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def head_of(path: str | Path) -> str:
    """The beginning of a file as text, to tell its format by."""
    with unzipped(path) as stream:
        raw: bytes = stream.read(2**14)
    return raw.decode(encoding_of(raw), errors="replace").lstrip("\ufeff").lstrip()


def over_limit(place: str | Path, limit: str) -> InputError:
    """The error for an input that is too large."""
    return InputError(f"{place}: is over the limit of {limit}; is it the right file?")


def read_text(path: str | Path, megabytes: int = MOST_MEGABYTES, *, exact: bool = False) -> str:
    """A file's text, with plain line ends, spaces and minus signs.

    Bytes of an unknown code page become spaces, or `UNREADABLE` where they may be a minus sign.
    With `exact` they all do, for the caller to refuse, and only line ends are changed.
    """
    with unzipped(path) as stream:
        raw: bytes = stream.read(megabytes * 10**6 + 1)
    if len(raw) > megabytes * 10**6:
        raise over_limit(path, f"{megabytes} MB")
    text = raw.decode(encoding_of(raw), errors="replace")
    del raw
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as text or CSV")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MOST_LINES:
        raise over_limit(path, f"{MOST_LINES:,} lines")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if exact or text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text).replace("\u200b", "")
    text = re.sub(rf"{UNREADABLE}(?![\d.])|(?<=\w){UNREADABLE}", " ", text)
    for typed, plain in zip("\u2212\u2013\u201c\u201d", '--""', strict=True):
        text = text.replace(typed, plain)
    return text


def numbered_lines(path: str | Path, text: str) -> Iterator[tuple[int, str]]:
    """The lines of a file's text that are not blank, with their numbers."""
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > LONGEST_LINE:
            raise over_limit(f"{path}, line {number}", f"{LONGEST_LINE:,} characters in a line")
        if line.strip():
            yield number, line


def parse_number(word: str) -> float | None:
    """The finite number that `word` spells, with an E or a Fortran D exponent; otherwise None."""
    if not _NUMBER.fullmatch(word):
        return None
    value = float(word.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def counted(count: int, noun: str) -> str:
    """As "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
