"""Text and tables of numbers, however an editor or spreadsheet saved them."""

import codecs
import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from fhough.errors import InputError

UNREADABLE = "\ufffd"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_LOOKS_NUMERIC = re.compile(r"[+-]?\.?\d|[+-]?(nan|inf)\b", re.IGNORECASE)
_COMMENT = re.compile(r"#(?!(?:N/A|DIV/0!|NAME\?|(?:VALUE|REF|NUM|NULL)!))|%|//")  # not cell errors


def encoding_of(head: bytes) -> str:
    """The Unicode encoding of a file that begins with `head`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:200].count(0) > len(head[:200]) // 4:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: str | Path, *, exact: bool = False) -> str:
    """A file's text, with plain line ends, spaces and minus signs.

    Bytes of an unknown code page become spaces. With `exact` they become `UNREADABLE`, for the
    caller to refuse where they matter, and only line ends are changed.
    """
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    text = raw.decode(encoding_of(raw), errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as text or CSV")
    text = re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")
    if exact:
        return text
    text = unicodedata.normalize("NFKC", text).replace(UNREADABLE, " ").replace("\u200b", "")
    return re.sub("[\u2212\u2013]", "-", text)


def parse_number(word: str) -> float | None:
    """The finite number that `word` spells, with an E or a Fortran D exponent; otherwise None."""
    if not _NUMBER.fullmatch(word):
        return None
    value = float(word.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Row:
    """The numbers that a line of a table begins with."""

    place: str  # file and line, for messages
    words: tuple[str, ...]  # as they were written
    values: tuple[float, ...]
    next_word: str  # the first cell after the numbers

    def refuse(self, cause: str) -> InputError:
        """The error for this row."""
        return InputError(f"{self.place}: {cause}")


def _cells(line: str, place: str) -> list[str]:
    """Split a line at whatever follows its first number."""
    quoted = re.match(r"""(["'])[^"']*\1\s*""", line)
    bare = re.match(r"[^;\t]*(?=[;\t])", line)
    if quoted:
        mark = line[quoted.end() : quoted.end() + 1]
        separator = mark if mark in (",", ";") else None
    elif (
        bare
        and re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?\s*", bare[0])
        and (bare[0].count(",") < 2 and not re.search(r"\..*,|,.*\.|,\s*$", bare[0]))
    ):
        separator = ";" if line[bare.end() :].lstrip().startswith(";") else None
    else:
        separator = "," if re.match(r"[^\s,]+\s*,", line) else None
        if re.match(r"[+-]?\d+,\d+([eE][+-]?\d+)? +[+-]?\d", line):
            raise InputError(
                f"{place}: commas in {line[:40]!r} may be decimal marks or separators; "
                "use decimal points"
            )
    pattern = r"""\s*("[^"]*"|[^SEP]*?)\s*(?:SEP|$)""" if separator else r"""("[^"]*"|\S+)"""
    cells = [
        cell.strip("\"' ") for cell in re.findall(pattern.replace("SEP", separator or ""), line)
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _row(cells: list[str], place: str) -> Row:
    values = []
    for cell in cells:
        if re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3}){2,}(\.\d+)?", cell):
            cell = cell.replace(",", "")
        value = parse_number(cell if "." in cell else cell.replace(",", "."))
        if value is None:
            break
        values.append(value)
    following = cells[len(values)] if len(values) < len(cells) else ""
    return Row(place, tuple(cells[: len(values)]), tuple(values), following)


def read_table(path: str | Path) -> list[Row]:
    """The rows of a table.

    Titles and headers may stand above the numbers, and text to their right. Any other line that is
    not a row, blank or a comment is refused, as is a row with more or fewer numbers than the first.
    """
    header: list[str] = []
    rows: list[Row] = []
    above: Row | None = None
    for number, whole in enumerate(read_text(path).split("\n"), start=1):
        place = f"{path}, line {number}"
        line = _COMMENT.split(whole, maxsplit=1)[0].strip().lstrip(",; \t")
        if not line.strip("\"',; \t"):
            continue
        row = _row(_cells(line, place), place)
        words = re.findall(r"[^\s,;\"']+", line.lower())
        if not rows and _is_heading(row, words):
            header, above = words, row
        elif not row.values and words == header:
            continue  # two files joined end to end
        elif not row.values:
            raise row.refuse(f"{row.next_word!r} is not a number; correct it or start it with #")
        elif rows and len(row.values) != len(rows[0].values) and not _is_remark(row, rows[0]):
            found = f", then {row.next_word!r}" if row.next_word else ""
            raise row.refuse(
                f"has {len(row.values)} numbers{found}, but the first row has {len(rows[0].values)}"
            )
        else:
            rows.append(row)
    if not rows:
        raise InputError(f"{path}: has no rows of numbers")
    if above and _is_damaged_row(header, rows[0]):
        raise above.refuse(f"{above.next_word!r} is not a number; correct it or start it with #")
    return rows


def _is_heading(row: Row, words: list[str]) -> bool:
    """Whether a line above the rows is words, not a row with a slip in it."""
    numeric = sum(bool(_LOOKS_NUMERIC.match(word)) for word in words)
    if not row.values:
        return numeric <= len(words) / 2 and not (
            len(words) == 2 and len(words[1]) >= 9 and numeric
        )
    return len(row.values) == 1 and len(words) > 2 and numeric == 1


def _is_damaged_row(words: list[str], first: Row) -> bool:
    """Whether what passed for a heading ends in numbers like the first row's, as `n/a, 60.1`."""
    n = len(first.values)
    decimals = [
        word for word in words[1 : n + 1] if re.fullmatch(r"\d+\.\d+(e-?\d+)?|\d{9,}", word)
    ]
    return n > 1 and len(decimals) >= n - 1


def _is_remark(row: Row, first: Row) -> bool:
    """Whether a row's extra numbers begin a remark, as in `59.9 60.1 60 Hz mains`."""
    return len(row.values) > len(first.values) > 1 and bool(row.next_word)
