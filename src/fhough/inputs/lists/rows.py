"""One line of a table, cut into cells."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from fhough.errors import InputError
from fhough.inputs.text import parse_number

_BEFORE_COMMENT = re.compile(
    r'(?:[^#%/"]+|"[^"]*"|"|/(?!/)|#(?:N/A|DIV/0!|NAME\?|(?:VALUE|REF|NUM|NULL)!))*+'
)  # a spreadsheet's cell errors are no comments
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}((,\d{3}){2,}(\.\d+)?|,\d{3}\.\d+)")
_OTHER_THOUSANDS = re.compile(r"[1-9]\d{0,2}((\.\d{3}){2,}(,\d+)?|\.\d{3},\d+|( \d{3})+([.,]\d+)?)")
_BARE_NUMBER = re.compile(
    r"[+-]?(?:\d*,\d+|[\d.]+)(?:[eE][+-]?\d+)? *(?=[;\t])"
    rf"|(?:{_OTHER_THOUSANDS.pattern}) *(?=;)"
)
_SPACED = re.compile(r'"[^"]*"|\S+')


@dataclass(slots=True)
class Row:
    """The cells of a line. Those that are empty are kept, unless spaces or tabs part them."""

    path: str | Path
    number: int
    text: str
    cells: list[str]
    separator: str  # empty for spaces

    def refuse(self, cause: str) -> InputError:
        """The error for this row."""
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def cell(self, column: int) -> str:
        """The text in a column; empty beyond the last."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def indent(self) -> int:
        """How many empty cells it begins with."""
        return next((k for k, cell in enumerate(self.cells) if cell), 0)

    def width(self, first: int) -> int:
        """How many numbers follow each other from column `first`."""
        end = first
        while end < len(self.cells) and number_in(self.cells[end]) is not None:
            end += 1
        return end - first


def has_decimal_comma(cell: str) -> bool:
    """Whether the comma of a number is its decimal mark."""
    return "," in cell and not _THOUSANDS.fullmatch(cell)


def number_in(cell: str) -> float | None:
    """The number in a cell, which may have a decimal comma, or marks between thousands."""
    if (plain := parse_number(cell)) is not None:
        return plain
    if _OTHER_THOUSANDS.fullmatch(cell):
        cell = cell.replace(" " if " " in cell else ".", "")
    return parse_number(cell.replace(",", "." if has_decimal_comma(cell) else ""))


def without_comment(line: str) -> str:
    """What stands before #, % or //."""
    found = _BEFORE_COMMENT.match(line)
    text = found[0] if found else line
    # In `fan #2,59.9,60.1` the mark is part of a name.
    named = len(text) < len(line) and re.fullmatch(r"\s*[^\W\d][^\d,;]*", text)
    return line if named and re.search(r"[,;\t] *\d", line) else text


def _separator(row: Row) -> str:
    """Whatever follows the first cell."""
    text = row.text.strip()
    if text[0] in ",;":
        return text[0]
    if quoted := re.match(r"""(["'])[^"']*\1\s*(?=([,;]?))""", text):
        return quoted[2]
    if bare := _BARE_NUMBER.match(text):
        return ";" if text[bare.end() :].lstrip().startswith(";") else ""
    if re.match(r"[+-]?\d+,\d+([eE][+-]?\d+)? +[+-]?\d", text):
        raise row.refuse(
            f"commas in {text[:40]!r} may be decimal marks or separators; use decimal points"
        )
    return "," if re.match(r"[^\s,]+\s*,", text) else ""


def cut(path: str | Path, number: int, text: str, separator: str | None = None) -> Row:
    """The row of a line without its comment. The line shows its `separator`, if none is given."""
    row = Row(path, number, text, [], "")
    row.separator = _separator(row) if separator is None else separator
    if not row.separator:
        cells = _SPACED.findall(text)
    elif '"' in text:
        cells = next(csv.reader([text], delimiter=row.separator, skipinitialspace=True))
    else:
        cells = text.split(row.separator)
    row.cells = [cell.strip("\"' \t") for cell in cells]
    return row
