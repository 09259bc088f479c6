"""Text files, plain or gzipped, within limits of size."""

import gzip
import io
import json
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

from fhough.errors import InputError

MOST_MEGABYTES, MOST_LINES = 100, 2_000_000
LONGEST_LINE = 10_000  # characters

_NUMBER = re.compile(r"[+\-\u2212]?(\d+(\.\d*)?|\.\d+)([eEdD][+\-\u2212]?\d+)?")
_PLAIN = str.maketrans("\u2212dD", "-ee")


@dataclass
class Notes:
    """What readers made of their files, for the plan to show."""

    read: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@contextmanager
def opened(path: str | Path) -> Iterator[TextIO]:
    """A file in UTF-8 or UTF-16, with any line ends. Other bytes become U+FFFD."""
    try:
        with Path(path).open("rb") as raw:
            data: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            yield io.TextIOWrapper(data, json.detect_encoding(data.peek(4)), errors="replace")
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: is a truncated or corrupt gzip file; fetch it again") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def head_of(path: str | Path) -> str:
    """The beginning of a file, to tell its format by."""
    with opened(path) as stream:
        return stream.read(2**14).lstrip()


def over_limit(place: str | Path, limit: str) -> InputError:
    """The error for an input that is too large."""
    return InputError(f"{place}: is over the limit of {limit}; is it the right file?")


def read_text(path: str | Path, megabytes: int = MOST_MEGABYTES) -> str:
    """All of a file."""
    with opened(path) as stream:
        text = stream.read(megabytes * 10**6 + 1)
    if len(text) > megabytes * 10**6:
        raise over_limit(path, f"{megabytes} MB")
    if "\0" in text or not text:
        raise InputError(f"{path}: is {'no text' if text else 'empty'}; save it as text in UTF-8")
    if text.count("\n") > MOST_LINES:
        raise over_limit(path, f"{MOST_LINES:,} lines")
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
    value = float(word.translate(_PLAIN)) if _NUMBER.fullmatch(word) else math.inf
    return value if math.isfinite(value) else None


def counted(count: int, noun: str) -> str:
    """As "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
