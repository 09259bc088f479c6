"""Tables of numbers. Columns are found by a header's names, or else by their order.

Titles may stand above the rows, and remarks to their right. No line that may be a row is skipped.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fhough.arrays import Array, Floats
from fhough.inputs.lists.header import INDEX, OTHER, Header
from fhough.inputs.lists.parts import NOT_A_ROW, Kind, check_title, cut_under, split_table
from fhough.inputs.lists.rows import Row, has_decimal_comma, number_in
from fhough.inputs.text import Notes, counted

_RANGE = re.compile(r"(hz\b)? ?(-+|to|\+/?-|\xb1|\.\.+|[|:])? ?\d*\.?\d+(?![\w.])", re.IGNORECASE)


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
                f"{words[k]!r} {NOT_A_ROW}"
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


def curve_order(role: str, most: float, values: Floats, first: Row) -> Sequence[str]:
    """The roles of a curve's unnamed columns: frequency, and a `role` that stays under `most`."""
    width = values.shape[1]
    if width == 3 and is_index(values[:, 0]) and values[:, 1].max() > most:
        return INDEX, "frequency", role
    if width != 2:
        raise first.refuse(
            f"has {counted(width, 'number')}; give just frequency and {role}, or name those columns"
        )
    return "frequency", role


def _check_remarks(rows: list[Row], first: int, width: int) -> None:
    """Refuse text from column `first` that changes the meaning of the `width` numbers before it."""
    for row in rows:
        remark = " ".join(filter(None, row.cells[first:]))
        if re.match(r"[km]hz\b", remark, re.I) or (width == 1 and _RANGE.match(remark)):
            raise row.refuse(
                f"{remark[:30]!r} may be a unit, a width or the end of a band; "
                "give `fmin, fmax` as plain numbers in Hz, or put # before a remark"
            )


def _hides_an_index(header: Header, rows: list[Row]) -> bool:
    """Whether the rows begin with an index that has no name, as R and pandas print them."""
    first = [row.cell(0) for row in rows]
    if header.roles[0] == INDEX:
        return False
    if len(set(first)) < len(rows) or not all(re.fullmatch(r"[0-9]{1,7}", word) for word in first):
        return False
    set_back = header.row.text.startswith(" ") and not all(r.text.startswith(" ") for r in rows)
    longer = any(len(row.cells) > len(header.roles) for row in rows)
    return longer and (set_back or is_index(np.array(first, float)))


def _by_name(header: Header, rows: list[Row], kind: Kind) -> Table | None:
    """None if the header does not name these rows' columns."""
    layout, rows = kind.layout(header), [cut_under(header, row) for row in rows]
    if not layout:
        return None
    width = min(row.width(0) for row in rows)
    shifted = width > max(map(header.roles.index, layout)) + 1 and _hides_an_index(header, rows)
    if shifted:
        header = replace(header, roles=[INDEX, *header.roles], units=[1.0, *header.units])
    if width > len(header.roles):
        return None
    columns = header.columns()
    if not header.certain and not all(rows[0].width(columns[role]) for role in layout):
        return None
    for k, role in enumerate(header.roles):
        name = header.row.cell(k - shifted)
        if role in layout and k != columns[role]:
            if not header.certain:
                return None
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
    if header.roles[last] in layout:
        _check_remarks(rows, last + 1, len(layout))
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
            raise row.refuse(f"{word!r} {NOT_A_ROW}")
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
    _check_remarks(rows, first + width, width)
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
    # Semicolons come with points between thousands, and only an end would expose such a duration.
    unchecked = "duration" in roles and "end" not in roles and table.rows[0].separator == ";"
    if not (commas or unchecked):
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
    titles, header, rows = split_table(path, kind)
    table = (header and _by_name(header, rows, kind)) or _by_order(header, rows, kind)
    used = sorted(table.columns.keys() - {INDEX, OTHER}, key=table.columns.__getitem__)
    for title in titles:
        if not (header and title is header.row and (header.numbered or kind.layout(header))):
            check_title(title, max(rows[0].width(rows[0].indent), 1))
    _check_marks(table, used)
    if notes:
        above = f", below {counted(len(titles), 'line')} of titles or names" * bool(titles)
        notes.read.append(
            f"{Path(path).name}: {counted(len(rows), 'row')} of `{', '.join(used)}`{above}"
        )
    return table
