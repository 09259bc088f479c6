"""A table's file, cut into its header and its rows. No line that may be a row is skipped."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from fhough.errors import InputError
from fhough.inputs.lists.header import Kind
from fhough.inputs.text import numbered_lines, over_limit, read_text

NOT_A_ROW = "is not a number; give a plain one, or start the line with #"

_MOST_ABOVE = 1000
_NO_COMMENT = r"#(?:N/A|[A-Z/0]+[!?])|(?<=[\w(\[]) ?%(?![ \w%])"  # as #DIV/0! and `width [%]`
_BEFORE_COMMENT = re.compile(rf'(?:{_NO_COMMENT}|[^#%/" ]+|"[^"]*"|[" ]|/(?!/))*+')
_BEGINS_ROW = re.compile(r"(?i)(?![\d-]{10}[ T:])\W*(\d|#|(nan|inf|n/?a)\b)")  # a date does not
_MEASURE = re.compile(r"(?<![\w.-])(\d+\.\d+([eE]-?\d+)?|\d{9,})(?![\w.])|^\S+[\s,;]+\d+\s*$")
_TWO_WORDS = r"(gps|half|left|right) +(width|start|end)|duration +(min\w*|hours|days|[hd])\b"
_SPACED = re.compile(rf'(?i)"[^"]*"|({_TWO_WORDS}|\S+)(?:(?<!\d)( *[(\[][^)\]]*.?| +[kmu]?hz\b))?')
_PROSE = re.compile(r"(?i)\s\d\b|^[^,;\t]*\b(and|of|the|for|lines|list)\b[^,;\t]*$")


class Row(NamedTuple):
    """The cells of a line."""

    place: str  # its file and number
    cells: list[str]
    delimiter: str = ""

    def refuse(self, cause: str) -> InputError:
        """The error for this row."""
        return InputError(f"{self.place}: {cause}")

    def cell(self, column: int) -> str:
        """The text in a column; empty beyond the last."""
        return self.cells[column] if column < len(self.cells) else ""


def _delimiter(line: str) -> str:
    """That of a header. For a row it is what follows the first number; empty for white space."""
    if first := re.match(r'\s*"?\d(?:[\d.,eE+-]*"? *([;\t])|[^\s,]* *(,?))', line):
        return (first[1] or first[2]).strip()
    bare = re.sub(r'"[^"]*"|\(.*?\)|\[.*?\]', "", line)
    return max(["", ";", ",", "\t"], key=lambda each: bare.count(each) * bool(each))


def _split(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [cell[0].strip('"') for cell in _SPACED.finditer(line)]
    return [c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def split_table(path: str | Path, kind: Kind) -> tuple[Row, list[Row]]:
    """The header is the last line above the rows that names a layout, or else the last title."""
    header, rows, titles, named, delimiter = Row("", []), list[Row](), list[str](), "", ""
    for number, line in numbered_lines(path, read_text(path)):
        place, text = f"{path}, line {number}", _BEFORE_COMMENT.findall(line)[0]
        comment = not re.search(r"[^-=+|_*\"',;\s]", text)
        pandas = re.fullmatch(r"\s*[,;\t]0([,;\t]\d)*\s*", text) and not rows  # it names them so
        below = named == "title" or (named and re.search(r"\b\d", text))
        is_row = rows or below or _BEGINS_ROW.match(text) or _MEASURE.search(text)
        if not rows and re.fullmatch(r"(?i)(\W*hz)*\W*[kmu]hz(\W*[kmu]?hz)*\W*", line):
            raise InputError(f"{place}: has only units; put each beside its name, as `width [mHz]`")
        if not (comment or pandas or text in titles) and is_row:
            if not rows and not (named == "title" or (delimiter and delimiter in text)):
                delimiter = _delimiter(text)
            rows.append(Row(place, _split(text, delimiter), delimiter))
        elif not rows and not (comment and named == "title"):
            titles += [] if comment else [text]
            text = line.lstrip("#%/-= ") if comment else text
            names = _split(text, _delimiter(text))
            meanings = [] if _PROSE.search(text) else list(map(kind.meaning, names))
            if kind.layout(role for role, _ in meanings):
                header, delimiter = Row(place, names), _delimiter(text)
                named = "comment" if comment else "title"
            elif not named and (not comment or any(map(all, meanings))):  # its units count
                header = Row(place, names)
        if len(titles) > _MOST_ABOVE:
            raise over_limit(path, f"{_MOST_ABOVE:,} lines above the first row of numbers")
    if not rows:
        raise InputError(f"{path}: has no rows of numbers")
    pairs = (re.fullmatch(r"\d{1,4},\d+", delimiter.join(row.cells)) for row in rows)
    if delimiter and not named and all(pairs):
        raise rows[0].refuse("commas may be decimal marks or separators; add a header")
    return header, rows
