"""Which lines of a table are its titles, its header and its rows."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.lists.header import Header, read_header, unit_of
from fhough.inputs.lists.rows import Row, cut, number_in, without_comment
from fhough.inputs.text import numbered_lines, over_limit, read_text

NOT_A_ROW = "is not a number; correct it or start the line with #"

_MOST_TITLES = 1000
_RULE = re.compile(r"""[-=+|_*#%/"',;\s]*""")  # an empty row, or a line drawn across
_BROKEN_NUMBER = re.compile(
    r"(?!\d{4}-\d\d-\d\d|\d+[/.]\d+[/.]\d{4})[^\w\s]{0,2}\d.*|[+-]?(nan|inf)|n/?a|none|null|#.*|[-?]"
)


@dataclass(frozen=True)
class Kind:
    """What the columns of one kind of table can be."""

    names: Mapping[str, str]  # for each role, a pattern of its names, in lower case with spaces
    layouts: Sequence[Sequence[str]]  # the sets of roles that suffice, the fullest first
    by_order: Callable[[Floats, Row], Sequence[str]]  # the roles of (n_rows, width) numbers

    def layout(self, header: Header | None) -> Sequence[str]:
        """The fullest set of roles that a header names; empty if it names none whole."""
        roles = set(header.roles if header else ())
        return next((layout for layout in self.layouts if roles >= set(layout)), ())


def cut_under(header: Header, row: Row) -> Row:
    """A row, cut as its header is."""
    separator = header.row.separator
    if len(header.roles) == 1 and re.fullmatch(r"\s*\d+,\d+\s*", row.text):
        separator = ""  # one column, so a decimal comma
    elif separator == row.separator or not separator or separator not in row.text:
        return row
    found = cut(row.path, row.number, row.text, separator)
    if separator == "\t" and len(found.cells) != len(header.roles):
        found.cells = found.cells[: header.row.indent] + [
            cell for cell in found.cells[header.row.indent :] if cell
        ]
    return found


def split_table(path: str | Path, kind: Kind) -> tuple[list[Row], Header | None, list[Row]]:
    """The titles, the header and the rows."""
    titles: list[Row] = []
    rows: list[Row] = []
    header: Header | None = None
    for number, line in numbered_lines(path, read_text(path)):
        text = without_comment(line)
        if _RULE.fullmatch(text):
            if not rows and not _RULE.fullmatch(line):
                comment = re.sub(r"^\s*[#%/]+ ?", "", line)
                found = read_header(path, number, comment, kind.names, commented=True)
                own = header and titles and header.row is titles[-1] and kind.layout(header)
                header = found if kind.layout(found) and not own else header
            continue
        row = cut(path, number, text)
        if rows:
            if row.width(row.indent) or all(text.strip() != t.text.strip() for t in titles[-5:]):
                rows.append(row)  # the others are the titles of files joined end to end
            continue
        found = read_header(path, number, text, kind.names, commented=False)
        if _is_first_row(row, header, found, kind):
            rows.append(row)
            continue
        if header and found and all(unit_of(cell) for cell in found.row.cells if cell):
            header = replace(header, units=found.units + header.units[len(found.units) :])
        elif kind.layout(found) or not kind.layout(header):
            header = found
        titles.append(found.row if found else row)
        if len(titles) > _MOST_TITLES:
            raise over_limit(path, f"{_MOST_TITLES:,} lines above the first row of numbers")
    if not rows:
        for title in titles:
            check_title(title, 1)
        raise InputError(f"{path}: has no rows of numbers")
    return titles, header, rows


def _is_first_row(row: Row, header: Header | None, found: Header | None, kind: Kind) -> bool:
    first, width = row.cell(row.indent), row.width(row.indent)
    if found and found.numbered and not (header and header.certain):
        return False
    if width:
        # "2019 science run" is a title, unless one number can be a row.
        words = len(re.findall(r"[^\W\d]{2,}", row.text))
        titled = width == 1 and first.isdigit() and len(first) < 7 and words > 1
        return not titled or bool(kind.layout(header)) or min(map(len, kind.layouts)) == 1
    if header and (layout := kind.layout(header)):
        cells = cut_under(header, row)
        return any(number_in(cells.cell(header.roles.index(role))) is not None for role in layout)
    return False


def check_title(title: Row, width: int) -> None:
    """Refuse what may be a row with a slip in its first cell, as `n/a, 60.1`."""
    words = re.findall(r"[^\s,;\"']+", title.text) or [title.text]
    measured = [bool(re.fullmatch(r"\d+\.\d+([eE]-?\d+)?|\d{9,}", word)) for word in words]
    like_a_row = sum(measured[1 : width + 1]) >= max(width - 1, 1) or sum(measured) == width == 1
    numbers = sum(number_in(word) is not None for word in words)
    broken = number_in(words[0]) is None and _BROKEN_NUMBER.fullmatch(words[0].lower())
    if broken or like_a_row or 2 * numbers >= len(words) + (width > 1):
        raise title.refuse(f"{words[0]!r} {NOT_A_ROW}")
