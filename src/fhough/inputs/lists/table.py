"""Tables of numbers. Columns are found by a header's names, or else by their order.

Titles may stand above the rows, and remarks to their right. No line that may be a row is skipped.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fhough.arrays import Array, Floats
from fhough.errors import InputError
from fhough.inputs.lists.header import INDEX, OTHER, Header, read_header, unit_of
from fhough.inputs.lists.rows import Row, cut, has_decimal_comma, number_in, without_comment
from fhough.inputs.text import Notes, counted, numbered_lines, over_limit, read_text

_MOST_TITLES = 1000
_RULE = re.compile(r"""[-=+|_*#%/"',;\s]*""")  # an empty row, or a line drawn across
_BROKEN_NUMBER = re.compile(
    r"(?!\d{4}-\d\d-\d\d|\d+[/.]\d+[/.]\d{4})[^\w\s]{0,2}\d.*|[+-]?(nan|inf)|n/?a|none|null|#.*|[-?]"
)
_NOT_A_ROW = "is not a number; correct it or start the line with #"


@dataclass(frozen=True)
class Kind:
    """What the columns of one kind of table can be."""

    names: Mapping[str, str]  # for each role, a pattern of its names, in lower case with spaces
    layouts: Sequence[Sequence[str]]  # the sets of roles that suffice, the fullest first
    by_order: Callable[[Floats, Row], Sequence[str]]  # the roles of (n_rows, width) numbers


@dataclass(frozen=True)
class Table:
    """Rows, and the column and unit of each role."""

    rows: list[Row]
    columns: dict[str, int]
    units: dict[str, float]

    def words(self, role: str) -> list[str]:
        """A column as it was written."""
        return [row.cell(self.columns[role]) for row in self.rows]

    def values(self, role: str) -> Floats:
        """A column of numbers (n,), in Hz or s."""
        words = self.words(role)
        values = np.array([number_in(word) for word in words], float)
        self.refuse_any(
            np.isnan(values),
            lambda k: (
                f"{words[k]!r} {_NOT_A_ROW}"
                if words[k]
                else f"the cell for `{role}` is empty; fill it in or start the line with #"
            ),
        )
        return np.asarray(values * self.units.get(role, 1.0))

    def refuse_any(self, wrong: Array, cause: Callable[[int], str]) -> None:
        """Refuse the first row that is `wrong`, with the cause for its index."""
        if wrong.any():
            first = int(wrong.argmax())
            raise self.rows[first].refuse(cause(first))


def is_index(values: Floats) -> bool:
    """Whether a column numbers the rows from 0 or 1, in any order."""
    return values.min() in (0, 1) and bool(np.all(np.diff(np.sort(values)) == 1))


def _layout(header: Header | None, kind: Kind) -> Sequence[str]:
    roles = set(header.roles if header else ())
    return next((layout for layout in kind.layouts if roles >= set(layout)), ())


def _under(header: Header, row: Row) -> Row:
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


def _split(path: str | Path, kind: Kind) -> tuple[list[Row], Header | None, list[Row]]:
    """The titles, the header and the rows."""
    titles: list[Row] = []
    rows: list[Row] = []
    header: Header | None = None
    for number, line in numbered_lines(path, read_text(path)):
        text = without_comment(line)
        if _RULE.fullmatch(text):
            if not rows and not _RULE.fullmatch(line) and not (header and header.row in titles):
                comment = re.sub(r"^\s*[#%/]+ ?", "", line)
                header = read_header(path, number, comment, kind.names, commented=True)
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
        elif _layout(found, kind) or not (_layout(header, kind) and header and header.certain):
            header = found
        titles.append(found.row if found else row)
        if len(titles) > _MOST_TITLES:
            raise over_limit(path, f"{_MOST_TITLES:,} lines above the first row of numbers")
    if not rows:
        raise InputError(f"{path}: has no rows that begin with a number, nor names of columns")
    return titles, header, rows


def _is_first_row(row: Row, header: Header | None, found: Header | None, kind: Kind) -> bool:
    first, width = row.cell(row.indent), row.width(row.indent)
    if found and found.numbered and not (header and header.certain):
        return False
    if width:
        # "2019 science run" is a title, unless one number can be a row.
        words = len(re.findall(r"[^\W\d]{2,}", row.text))
        titled = width == 1 and first.isdigit() and len(first) < 7 and words > 1
        return not titled or bool(_layout(header, kind)) or min(map(len, kind.layouts)) == 1
    if header and (layout := _layout(header, kind)):
        cells = _under(header, row)
        return any(number_in(cells.cell(header.roles.index(role))) is not None for role in layout)
    return False


def _check_title(title: Row, width: int) -> None:
    """Refuse what may be a row with a slip in its first cell, as `n/a, 60.1`."""
    words = re.findall(r"[^\s,;\"']+", title.text.lower())
    measured = [
        word for word in words[1 : width + 1] if re.fullmatch(r"\d+\.\d+(e-?\d+)?|\d{9,}", word)
    ]
    numbers = sum(number_in(word) is not None for word in words)
    broken = number_in(words[0]) is None and _BROKEN_NUMBER.fullmatch(words[0])
    if broken or len(measured) >= max(width - 1, 1) or 2 * numbers >= len(words) + (width > 1):
        raise title.refuse(f"{words[0]!r} {_NOT_A_ROW}")


def _by_name(header: Header, rows: list[Row], kind: Kind) -> Table | None:
    """None if the header does not name these rows' columns."""
    layout, rows = _layout(header, kind), [_under(header, row) for row in rows]
    if not layout:
        return None
    extra = min(row.width(0) for row in rows) - len(header.roles)
    if extra == 1 and is_index(Table(rows, {INDEX: 0}, {}).values(INDEX)):  # as R and pandas print
        header = replace(header, roles=[INDEX, *header.roles], units=[1.0, *header.units])
    elif extra > 0:
        return None
    columns = header.columns()
    if not header.certain and not all(rows[0].width(columns[role]) for role in layout):
        return None
    for k, role in enumerate(header.roles):
        name = header.row.cell(k - max(extra, 0))
        if role in layout and k != columns[role]:
            raise header.row.refuse(f"two columns are named as `{role}`; remove or rename {name!r}")
        # Beside a lone frequency, a number may be its width or the other end of a band.
        open_ended = len(layout) == 1 and role not in (*layout, INDEX, OTHER)
        if open_ended and any(row.width(k) for row in rows):
            usual = "; ".join(", ".join(each) for each in kind.layouts)
            raise header.row.refuse(
                f"it is not clear what the numbers under {name!r} are; "
                f"remove that column, or use one of these sets of names: {usual}"
            )
    last = len(header.roles) - 1
    for row in rows:
        # A decimal comma among commas pushes digits past the last name, or under a remark's.
        pushed = row.width(last) > 1 or (header.roles[last] == OTHER and row.cell(last).isdigit())
        if row.separator == "," and pushed and row.cell(last + 1):
            raise row.refuse(
                f"has more cells than line {header.row.number} has names; use decimal points"
            )
    return Table(rows, columns, {role: header.units[k] for role, k in columns.items()})


def _common_width(rows: list[Row], first: int) -> int:
    """How many numbers each row has from column `first`."""
    widths = [row.width(first) for row in rows]
    # An extra number may begin a remark, as in `59.9 60.1 60 Hz mains`.
    least = min(filter(None, widths), default=0)
    widths = [
        least if width == least + 1 > 2 and row.cell(first + width) and not row.separator else width
        for row, width in zip(rows, widths, strict=True)
    ]
    usual = max(Counter(widths).items(), key=lambda item: (item[0] > 0, item[1], item[0]))[0]
    for row, width in zip(rows, widths, strict=True):
        word = row.cell(first + width)
        if width < usual and not word and any(row.cells[first + width :]):
            raise row.refuse(
                f"cell {first + width + 1} is empty; fill it in or start the line with #"
            )
        if not width or (width == usual == 1 and re.fullmatch(r"[\d.,]+[^\s\d]?[\d.]+", word)):
            raise row.refuse(f"{word!r} {_NOT_A_ROW}")
        if width != usual:
            model = rows[widths.index(usual)].number
            raise row.refuse(
                f"has {counted(width, 'number')}{f', then {word!r}' * bool(word)}, but line "
                f"{model} has {usual}; give every row the same columns, and start a title with #"
            )
    return usual


def _by_order(header: Header | None, rows: list[Row], kind: Kind) -> Table:
    first = min(row.indent for row in rows)
    width = _common_width(rows, first)
    if header and len(header.roles) < first + width:
        header = None
    if header and width > 1 and header.roles[first] == INDEX:
        index = Table(rows, {INDEX: first}, {}).words(INDEX)
        if all(word.isdigit() and len(word) < 8 for word in index):
            first, width = first + 1, width - 1
    values = np.array([list(map(number_in, row.cells[first : first + width])) for row in rows])
    roles = kind.by_order(values, rows[0])
    columns = {role: first + k for k, role in enumerate(roles) if role not in (INDEX, OTHER)}
    if not header:
        return Table(rows, columns, {})
    for role, k in columns.items():
        if header.certain and header.roles[k] not in ("", INDEX, OTHER, role):
            raise header.row.refuse(
                f"{header.row.cell(k)!r} stands where `{role}` is expected, and the other names "
                f"are not known; name the columns {', '.join(columns)}"
            )
    return Table(rows, columns, {role: header.units[k] for role, k in columns.items()})


def _check_marks(table: Table, roles: Sequence[str]) -> None:
    """Refuse 1,083 and 1.083 where the file does not show that their marks are decimal."""
    cells = [(row, role, row.cell(table.columns[role])) for row in table.rows for role in roles]
    commas = [cell for _, _, cell in cells if has_decimal_comma(cell)]
    if not commas:
        return
    points = any("." in cell and "," not in cell for _, _, cell in cells)
    shown = any(not re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in commas)
    for row, role, cell in cells:
        # No frequency has five digits, but a duration may.
        thousand = re.fullmatch(rf"[1-9]\d{{0,{2 * (role == 'duration')}}}[.,]\d{{3}}", cell)
        if thousand and (points or "." in cell or not (shown or row.separator == ";")):
            raise row.refuse(
                f"the mark in {cell} may part thousands or decimals; use decimal points only"
            )


def read_table(path: str | Path, kind: Kind, notes: Notes | None = None) -> Table:
    """A table that has one of the layouts of its `kind`."""
    titles, header, rows = _split(path, kind)
    table = (header and _by_name(header, rows, kind)) or _by_order(header, rows, kind)
    used = sorted(table.columns.keys() - {INDEX, OTHER}, key=table.columns.__getitem__)
    for title in titles:
        if not (header and title is header.row and (header.numbered or _layout(header, kind))):
            _check_title(title, max(rows[0].width(rows[0].indent), 1))
    _check_marks(table, used)
    if notes:
        above = f", below {counted(len(titles), 'line')} of titles or names" * bool(titles)
        notes.read.append(
            f"{Path(path).name}: {counted(len(rows), 'row')} of `{', '.join(used)}`{above}"
        )
    return table
